/* A bounded queue for many producers and consumers, with a turn number in each cell.
 * Two threads produce and two consume; every value must come out exactly once. */
#include <assert.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>

#ifdef FIXED
#define FILLED_ORDER memory_order_release
#else
#define FILLED_ORDER memory_order_relaxed
#endif

enum { CELLS = 4, PAIRS = 2 };

static struct cell {
    atomic_long turn;
    volatile long value;
} cells[CELLS];

static atomic_long enqueue_pos, dequeue_pos;
static pthread_barrier_t beat;
static long rounds = 2000;

/* Claims the next position of `cursor` if its cell has reached turn position + `lag`. */
static bool claim(atomic_long *cursor, long lag, long *pos)
{
    *pos = atomic_load_explicit(cursor, memory_order_relaxed);
    for (;;) {
        long ahead =
            atomic_load_explicit(&cells[*pos % CELLS].turn, memory_order_acquire) - (*pos + lag);

        if (ahead < 0)
            return false;
        if (ahead > 0)
            *pos = atomic_load_explicit(cursor, memory_order_relaxed);
        else if (atomic_compare_exchange_weak_explicit(cursor, pos, *pos + 1, memory_order_relaxed,
                                                       memory_order_relaxed))
            return true;
    }
}

static void *producer(void *arg)
{
    for (long i = 0, pos; i < rounds; i++) {
        pthread_barrier_wait(&beat);
        while (!claim(&enqueue_pos, 0, &pos))
            sched_yield();
        cells[pos % CELLS].value = i * PAIRS + (long)arg + 1;                   /* first */
        atomic_store_explicit(&cells[pos % CELLS].turn, pos + 1, FILLED_ORDER); /* second */
    }
    return NULL;
}

static void *consumer(void *arg)
{
    long sum = 0;

    for (long i = 0, pos; i < rounds; i++) {
        pthread_barrier_wait(&beat);
        while (!claim(&dequeue_pos, 1, &pos))
            sched_yield();
        long value = cells[pos % CELLS].value;
        atomic_store_explicit(&cells[pos % CELLS].turn, pos + CELLS, memory_order_release);
        assert(value > i * PAIRS && value <= (i + 1) * PAIRS);
        sum += value;
    }
    *(long *)arg = sum;
    return NULL;
}

int main(int argc, char **argv)
{
    pthread_t thread[2 * PAIRS];
    long sums[PAIRS];

    if (argc > 1)
        rounds = atol(argv[1]);
    for (int c = 0; c < CELLS; c++)
        atomic_init(&cells[c].turn, c);
    pthread_barrier_init(&beat, NULL, 2 * PAIRS);
    for (long p = 0; p < PAIRS; p++)
        pthread_create(&thread[p], NULL, producer, (void *)p);
    pthread_create(&thread[PAIRS], NULL, consumer, &sums[0]);
    consumer(&sums[1]);
    for (int t = 0; t <= PAIRS; t++)
        pthread_join(thread[t], NULL);
    assert(sums[0] + sums[1] == PAIRS * rounds * (PAIRS * rounds + 1) / 2);
    return 0;
}
