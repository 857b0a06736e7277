/* A Chase-Lev deque. The owner pushes a few tasks a round and takes them back from the bottom,
 * while a thief steals from the top. Each task must run exactly once. */
#include <assert.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>

enum { SLOTS = 16, BATCH = 3, NO_TASK = -1 };

static atomic_long top, bottom, slots[SLOTS];
static atomic_bool finished;
static atomic_int *times_run;

static void push(long task)
{
    long b = atomic_load_explicit(&bottom, memory_order_relaxed);

    assert(b - atomic_load_explicit(&top, memory_order_acquire) < SLOTS);
    atomic_store_explicit(&slots[b % SLOTS], task, memory_order_relaxed);
    atomic_store_explicit(&bottom, b + 1, memory_order_release);
}

static long take(void)
{
    long b = atomic_load_explicit(&bottom, memory_order_relaxed) - 1;

    atomic_store_explicit(&bottom, b, memory_order_release); /* first */
#ifdef FIXED
    atomic_thread_fence(memory_order_seq_cst);
#endif
    long t = atomic_load_explicit(&top, memory_order_relaxed); /* second */
    long task = t <= b ? atomic_load_explicit(&slots[b % SLOTS], memory_order_relaxed) : NO_TASK;

    if (t < b)
        return task;
    if (t == b && !atomic_compare_exchange_strong(&top, &t, t + 1))
        task = NO_TASK;
    atomic_store_explicit(&bottom, b + 1, memory_order_release);
    return task;
}

static long steal(void)
{
    long t = atomic_load_explicit(&top, memory_order_acquire);

    atomic_thread_fence(memory_order_seq_cst);
    if (t >= atomic_load_explicit(&bottom, memory_order_acquire))
        return NO_TASK;
    long task = atomic_load_explicit(&slots[t % SLOTS], memory_order_relaxed);
    return atomic_compare_exchange_strong(&top, &t, t + 1) ? task : NO_TASK;
}

static void run(long task)
{
    int before = atomic_fetch_add_explicit(&times_run[task], 1, memory_order_relaxed);

    assert(before == 0);
}

static void *thief(void *arg)
{
    while (!atomic_load(&finished)) {
        long task = steal();

        if (task == NO_TASK)
            sched_yield();
        else
            run(task);
    }
    return arg;
}

int main(int argc, char **argv)
{
    long rounds = argc > 1 ? atol(argv[1]) : 2000;
    pthread_t thread;

    times_run = calloc(rounds * BATCH, sizeof *times_run);
    pthread_create(&thread, NULL, thief, NULL);
    for (long round = 0; round < rounds; round++) {
        for (long i = 0; i < BATCH; i++)
            push(round * BATCH + i);
        for (long task; (task = take()) != NO_TASK;)
            run(task);
    }
    atomic_store(&finished, true);
    pthread_join(thread, NULL);
    for (long task = 0; task < rounds * BATCH; task++)
        assert(times_run[task] == 1);
    free(times_run);
    return 0;
}
