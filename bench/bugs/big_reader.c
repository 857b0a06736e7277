/* A big-reader lock: each reader raises a flag of its own, and the writer waits for all
 * flags to drop. It guards an address range whose two ends move together. */
#include <assert.h>
#include <ck_pr.h>
#include <pthread.h>
#include <sched.h>
#include <stdlib.h>

enum { READERS = 2, SPAN = 256 };

static struct {
    unsigned writer;
    struct {
        unsigned active;
    } CK_CC_CACHELINE reader[READERS];
} lock;

static uint64_t range_start, range_end = SPAN;
static pthread_barrier_t tick;
static long rounds = 2000;

static void read_lock(unsigned *active)
{
    for (;;) {
        ck_pr_store_uint(active, 1); /* first */
#ifdef FIXED
        ck_pr_fence_store_load();
#else
        ck_pr_fence_store();
#endif
        if (!ck_pr_load_uint(&lock.writer)) /* second */
            break;
        ck_pr_store_uint(active, 0);
        while (ck_pr_load_uint(&lock.writer))
            sched_yield();
    }
    ck_pr_fence_load();
}

static void read_unlock(unsigned *active)
{
    ck_pr_fence_release();
    ck_pr_store_uint(active, 0);
}

static void write_lock(void)
{
    while (ck_pr_fas_uint(&lock.writer, 1))
        sched_yield();
    ck_pr_fence_atomic_load();
    for (int r = 0; r < READERS; r++)
        while (ck_pr_load_uint(&lock.reader[r].active))
            sched_yield();
    ck_pr_fence_acquire();
}

static void write_unlock(void)
{
    ck_pr_fence_release();
    ck_pr_store_uint(&lock.writer, 0);
}

static void *reader(void *active)
{
    for (long i = 0; i < rounds; i++) {
        pthread_barrier_wait(&tick);
        for (int n = 0; n < 3; n++) {
            read_lock(active);
            uint64_t start = ck_pr_load_64(&range_start);
            uint64_t end = ck_pr_load_64(&range_end);
            read_unlock(active);
            assert(end - start == SPAN);
        }
    }
    return NULL;
}

int main(int argc, char **argv)
{
    pthread_t thread[READERS];

    if (argc > 1)
        rounds = atol(argv[1]);
    pthread_barrier_init(&tick, NULL, READERS + 1);
    for (int r = 0; r < READERS; r++)
        pthread_create(&thread[r], NULL, reader, &lock.reader[r].active);
    for (long i = 1; i <= rounds; i++) {
        pthread_barrier_wait(&tick);
        write_lock();
        ck_pr_store_64(&range_start, i * SPAN);
        ck_pr_store_64(&range_end, (i + 1) * SPAN);
        write_unlock();
    }
    for (int r = 0; r < READERS; r++)
        pthread_join(thread[r], NULL);
    return 0;
}
