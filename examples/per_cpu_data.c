/* Each worker keeps statistics of its own, which need no barrier while only it looks. A collector
 * that reads them on the worker's word does: on arm64 `reported` can pass the count. */
#include "kernel_style.h"

#include <assert.h>
#include <pthread.h>
#include <sched.h>

enum { WORKERS = 2, PERIODS = 100, PACKETS = 8 };

static struct statistics {
    _Alignas(64) unsigned packets;
    unsigned reported;
} per_cpu[WORKERS];

static pthread_barrier_t period_start;

static void *worker(void *argument)
{
    struct statistics *own = argument;

    for (unsigned period = 1; period <= PERIODS; period++) {
        pthread_barrier_wait(&period_start);
        for (int packet = 0; packet < PACKETS; packet++)
            WRITE_ONCE(own->packets, own->packets + 1); /* first */
#ifdef FIXED
        smp_wmb();
#endif
        WRITE_ONCE(own->reported, period); /* second */
    }
    return NULL;
}

static unsigned collect(const struct statistics *statistics, unsigned period)
{
    while (smp_load_acquire(&statistics->reported) != period)
        sched_yield();
    return READ_ONCE(statistics->packets);
}

int main(void)
{
    pthread_t threads[WORKERS];

    pthread_barrier_init(&period_start, NULL, WORKERS + 1);
    for (int cpu = 0; cpu < WORKERS; cpu++)
        pthread_create(&threads[cpu], NULL, worker, &per_cpu[cpu]);
    for (unsigned period = 1; period <= PERIODS; period++) {
        unsigned total = 0;

        pthread_barrier_wait(&period_start);
        for (int cpu = 0; cpu < WORKERS; cpu++)
            total += collect(&per_cpu[cpu], period);
        assert(total == period * PACKETS * WORKERS);
    }
    for (int cpu = 0; cpu < WORKERS; cpu++)
        pthread_join(threads[cpu], NULL);
    return 0;
}
