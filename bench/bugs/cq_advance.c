/* A completion ring. The application copies a batch of entries, advances the head to give
 * the slots back, and only then handles the copies, which must come in order. */
#include <assert.h>
#include <pthread.h>
#include <sched.h>
#include <stdint.h>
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
#ifdef __aarch64__
#define smp_store_release(p, v) __atomic_store_n(p, v, __ATOMIC_RELEASE)
#define smp_load_acquire(p)     __atomic_load_n(p, __ATOMIC_ACQUIRE)
#else
#define smp_store_release(p, v)                                                                    \
    do {                                                                                           \
        barrier();                                                                                 \
        WRITE_ONCE(*(p), v);                                                                       \
    } while (0)
#define smp_load_acquire(p)                                                                        \
    ({                                                                                             \
        __typeof__(*(p)) v_ = READ_ONCE(*(p));                                                     \
        barrier();                                                                                 \
        v_;                                                                                        \
    })
#endif

enum { ENTRIES = 8 };

struct cq {
    unsigned head, tail;
    uint64_t user_data[ENTRIES];
};

static unsigned rounds = 2000;

static void *completer(void *arg)
{
    struct cq *cq = arg;

    for (unsigned tail = 0; tail < rounds; tail++) {
        while (tail - smp_load_acquire(&cq->head) == ENTRIES)
            sched_yield();
        WRITE_ONCE(cq->user_data[tail % ENTRIES], 0x1000 + tail);
        smp_store_release(&cq->tail, tail + 1);
    }
    return NULL;
}

static unsigned cq_reap(struct cq *cq, unsigned head, uint64_t *batch)
{
    unsigned ready = smp_load_acquire(&cq->tail) - head;

    if (!ready)
        return 0;
    for (unsigned n = 0; n < ready; n++)
        batch[n] = READ_ONCE(cq->user_data[(head + n) % ENTRIES]); /* first */
#ifdef FIXED
    smp_store_release(&cq->head, head + ready);
#else
    WRITE_ONCE(cq->head, head + ready); /* second */
#endif
    return ready;
}

int main(int argc, char **argv)
{
    struct cq *cq = calloc(1, sizeof *cq);
    pthread_t thread;

    if (argc > 1)
        rounds = atoi(argv[1]);
    pthread_create(&thread, NULL, completer, cq);
    for (unsigned head = 0; head < rounds;) {
        uint64_t batch[ENTRIES];
        unsigned count = cq_reap(cq, head, batch);

        if (!count)
            sched_yield();
        for (unsigned n = 0; n < count; n++, head++)
            assert(batch[n] == 0x1000 + head);
    }
    pthread_join(thread, NULL);
    free(cq);
    return 0;
}
