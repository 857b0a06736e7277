/* A ticker advances a coarse clock. One stage stamps a request and passes it on, and the
 * next stage stamps it again; the second stamp must never be the earlier one. */
#include <assert.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>

#ifdef FIXED
#define PASS_ORDER memory_order_release
#else
#define PASS_ORDER memory_order_relaxed
#endif

static atomic_long coarse_now, passed_on;
static long *sent_at, *received_at;
static pthread_barrier_t request;
static long rounds = 2000;

static void *ticker(void *arg)
{
    for (long i = 0; i < rounds; i++) {
        pthread_barrier_wait(&request);
        atomic_store_explicit(&coarse_now, 4 * (i + 1), memory_order_relaxed);
    }
    return arg;
}

static void *front_stage(void *arg)
{
    for (long i = 0; i < rounds; i++) {
        pthread_barrier_wait(&request);
        long stamp = atomic_load_explicit(&coarse_now, memory_order_relaxed); /* first */
        atomic_store_explicit(&passed_on, i + 1, PASS_ORDER);                 /* second */
        sent_at[i] = stamp;
    }
    return arg;
}

static void back_stage(void)
{
    for (long i = 0; i < rounds; i++) {
        pthread_barrier_wait(&request);
        while (atomic_load_explicit(&passed_on, memory_order_acquire) <= i)
            sched_yield();
        received_at[i] = atomic_load_explicit(&coarse_now, memory_order_relaxed);
    }
}

int main(int argc, char **argv)
{
    pthread_t thread[2];

    if (argc > 1)
        rounds = atol(argv[1]);
    sent_at = calloc(rounds, sizeof *sent_at);
    received_at = calloc(rounds, sizeof *received_at);
    pthread_barrier_init(&request, NULL, 3);
    pthread_create(&thread[0], NULL, ticker, NULL);
    pthread_create(&thread[1], NULL, front_stage, NULL);
    back_stage();
    pthread_join(thread[0], NULL);
    pthread_join(thread[1], NULL);
    for (long i = 0; i < rounds; i++)
        assert(received_at[i] >= sent_at[i]);
    free(sent_at);
    free(received_at);
    return 0;
}
