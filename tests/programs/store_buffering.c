/* The store-buffering test: each of two threads stores the round's number and loads the other's.
 * Prints in how many rounds both missed the other's store. */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

enum { SPINS_BEFORE_YIELD = 64 };

struct side {
    _Alignas(64) atomic_long flag;
    _Alignas(64) atomic_long round;
    long *seen;
};

static struct side left, right;
static long rounds = 1000;

static void meet(struct side *self, struct side *other, long round)
{
    atomic_store_explicit(&self->round, round, memory_order_release);
    for (int spins = 1; atomic_load_explicit(&other->round, memory_order_acquire) < round; spins++)
        if (spins % SPINS_BEFORE_YIELD == 0)
            sched_yield();
}

static void *play(void *argument)
{
    struct side *self = argument, *other = self == &left ? &right : &left;
    long *seen = self->seen, last = rounds;

    for (long round = 1; round <= last; round++) {
        meet(self, other, round);
        atomic_store_explicit(&self->flag, round, memory_order_relaxed);        /* first */
        seen[round] = atomic_load_explicit(&other->flag, memory_order_relaxed); /* second */
    }
    return NULL;
}

int main(int argc, char **argv)
{
    pthread_t thread;
    long reorderings = 0;

    if (argc > 1)
        rounds = atol(argv[1]);
    left.seen = calloc(rounds + 1, sizeof(long));
    right.seen = calloc(rounds + 1, sizeof(long));
    pthread_create(&thread, NULL, play, &right);
    play(&left);
    pthread_join(thread, NULL);
    for (long round = 1; round <= rounds; round++)
        reorderings += left.seen[round] < round && right.seen[round] < round;
    printf("%ld\n", reorderings);
    return 0;
}
