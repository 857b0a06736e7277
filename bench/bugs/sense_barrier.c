/* Three threads step through a computation separated by a sense-reversing barrier.
 * The last to arrive refills the count and flips the sense. */
#include <assert.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>

#ifdef FIXED
#define FLIP_ORDER memory_order_release
#else
#define FLIP_ORDER memory_order_relaxed
#endif

enum { THREADS = 3 };

struct barrier {
    atomic_int missing;
    atomic_bool sense;
};

struct member {
    struct barrier *barrier;
    bool sense;
    long led;
};

static long rounds = 2000;

/* Returns true in exactly one of the threads. */
static bool barrier_pass(struct barrier *b, bool sense)
{
    if (atomic_fetch_sub_explicit(&b->missing, 1, memory_order_acq_rel) == 1) {
        atomic_store_explicit(&b->missing, THREADS, memory_order_relaxed); /* first */
        atomic_store_explicit(&b->sense, sense, FLIP_ORDER);               /* second */
        return true;
    }
    while (atomic_load_explicit(&b->sense, memory_order_acquire) != sense)
        sched_yield();
    return false;
}

static void *stepper(void *arg)
{
    struct member *m = arg;

    for (long i = 0; i < rounds; i++) {
        m->sense = !m->sense;
        m->led += barrier_pass(m->barrier, m->sense);
    }
    return NULL;
}

int main(int argc, char **argv)
{
    struct barrier barrier = { THREADS, false };
    struct member team[THREADS];
    pthread_t thread[THREADS];

    if (argc > 1)
        rounds = atol(argv[1]);
    for (int t = 0; t < THREADS; t++)
        team[t] = (struct member){ .barrier = &barrier };
    for (int t = 1; t < THREADS; t++)
        pthread_create(&thread[t], NULL, stepper, &team[t]);
    stepper(&team[0]);
    long led = team[0].led;
    for (int t = 1; t < THREADS; t++) {
        pthread_join(thread[t], NULL);
        led += team[t].led;
    }
    assert(led == rounds);
    return 0;
}
