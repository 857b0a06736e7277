/* A futex mutex that counts its waiters in a second word, so that an uncontended unlock is one
 * store. Two threads take it once a round. */
#define _GNU_SOURCE
#include <assert.h>
#include <linux/futex.h>
#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

struct mutex {
    int held, waiters;
};

static struct mutex mutex;
static pthread_barrier_t round_start;
static long rounds = 2000, total;

static void lock(struct mutex *m)
{
    while (__atomic_exchange_n(&m->held, 1, __ATOMIC_SEQ_CST)) {
        __atomic_fetch_add(&m->waiters, 1, __ATOMIC_SEQ_CST);
        syscall(SYS_futex, &m->held, FUTEX_WAIT_PRIVATE, 1, NULL, NULL, 0);
        __atomic_fetch_sub(&m->waiters, 1, __ATOMIC_SEQ_CST);
    }
}

static void unlock(struct mutex *m)
{
    __atomic_store_n(&m->held, 0, __ATOMIC_RELEASE); /* first */
#ifdef FIXED
    __atomic_thread_fence(__ATOMIC_SEQ_CST);
#endif
    if (__atomic_load_n(&m->waiters, __ATOMIC_RELAXED)) /* second */
        syscall(SYS_futex, &m->held, FUTEX_WAKE_PRIVATE, 1, NULL, NULL, 0);
}

static void *worker(void *arg)
{
    for (long i = 0; i < rounds; i++) {
        pthread_barrier_wait(&round_start);
        lock(&mutex);
        total++;
        sched_yield();
        unlock(&mutex);
    }
    return arg;
}

int main(int argc, char **argv)
{
    pthread_t thread;

    if (argc > 1)
        rounds = atol(argv[1]);
    pthread_barrier_init(&round_start, NULL, 2);
    pthread_create(&thread, NULL, worker, NULL);
    worker(NULL);
    pthread_join(thread, NULL);
    assert(total == 2 * rounds);
    return 0;
}
