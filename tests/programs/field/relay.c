/* A log with three stages: a writer appends, a sequencer copies the writer's position to the
 * committed position, and a reader consumes up to that. */
#include <assert.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>

static long *entries, rounds = 2000;
static atomic_long written, committed;

static void *writer(void *arg)
{
    for (long i = 0; i < rounds; i++) {
        entries[i] = i + 1;
        atomic_store_explicit(&written, i + 1, memory_order_release);
    }
    return arg;
}

static void *sequencer(void *arg)
{
    for (long next = 1; next <= rounds; next++) {
        while (atomic_load_explicit(&written, memory_order_acquire) < next)
            sched_yield();
        atomic_store_explicit(&committed, next, memory_order_release);
    }
    return arg;
}

int main(int argc, char **argv)
{
    pthread_t threads[2];

    if (argc > 1)
        rounds = atol(argv[1]);
    entries = calloc(rounds, sizeof *entries);
    pthread_create(&threads[0], NULL, writer, NULL);
    pthread_create(&threads[1], NULL, sequencer, NULL);
    for (long i = 0; i < rounds; i++) {
        while (atomic_load_explicit(&committed, memory_order_relaxed) <= i) /* first */
            sched_yield();
#ifdef FIXED
        atomic_thread_fence(memory_order_acquire);
#endif
        assert(entries[i] == i + 1); /* second */
    }
    pthread_join(threads[0], NULL);
    pthread_join(threads[1], NULL);
    free(entries);
    return 0;
}
