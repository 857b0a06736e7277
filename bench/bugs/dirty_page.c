/* An application updates a cached page and marks it dirty; a flusher clears the mark and
 * copies the page out. Whenever both rest, a clean page must match its copy on disk. */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#define READ_ONCE(x)     (*(const volatile __typeof__(x) *)&(x))
#define WRITE_ONCE(x, v) (*(volatile __typeof__(x) *)&(x) = (v))
#define barrier()        __asm__ __volatile__("" ::: "memory")
#ifdef __aarch64__
#define smp_mb()  __asm__ __volatile__("dmb ish" ::: "memory")
#define smp_rmb() __asm__ __volatile__("dmb ishld" ::: "memory")
#define smp_wmb() __asm__ __volatile__("dmb ishst" ::: "memory")
#else
#define smp_mb()  __asm__ __volatile__("lock; addl $0,-4(%%rsp)" ::: "memory", "cc")
#define smp_rmb() barrier()
#define smp_wmb() barrier()
#endif

struct page {
    int dirty;
    long contents;
    long on_disk;
};

static pthread_barrier_t checkpoint;
static long rounds = 2000;

static void page_write(struct page *p, long contents)
{
    WRITE_ONCE(p->contents, contents);
    smp_wmb();
    WRITE_ONCE(p->dirty, 1);
}

static void page_writeback(struct page *p)
{
    if (!READ_ONCE(p->dirty))
        return;
    WRITE_ONCE(p->dirty, 0); /* first */
#ifdef FIXED
    smp_mb();
#else
    smp_rmb();
#endif
    p->on_disk = READ_ONCE(p->contents); /* second */
}

static void *flusher(void *page)
{
    for (long i = 0; i < rounds; i++) {
        pthread_barrier_wait(&checkpoint);
        page_writeback(page);
        pthread_barrier_wait(&checkpoint);
    }
    return NULL;
}

int main(int argc, char **argv)
{
    struct page page = { 0 };
    pthread_t thread;
    long version = 0;

    if (argc > 1)
        rounds = atol(argv[1]);
    pthread_barrier_init(&checkpoint, NULL, 2);
    pthread_create(&thread, NULL, flusher, &page);
    for (long i = 0; i < rounds; i++) {
        pthread_barrier_wait(&checkpoint);
        page_write(&page, ++version);
        page_write(&page, ++version);
        pthread_barrier_wait(&checkpoint);
        if (!page.dirty && page.on_disk != version) {
            fprintf(stderr, "clean page holds %ld, disk holds %ld\n", version, page.on_disk);
            abort();
        }
    }
    pthread_join(thread, NULL);
    return 0;
}
