/* Three threads draw serial numbers from a counter guarded by Lamport's bakery lock.
 * No serial number may be handed out twice. */
#include <assert.h>
#include <pthread.h>
#include <sched.h>
#include <stdlib.h>

enum { THREADS = 3 };

static volatile int choosing[THREADS];
static volatile unsigned long number[THREADS];
static volatile long next_serial;
static long drawn[THREADS];
static pthread_barrier_t step;
static long rounds = 2000;

static void bakery_lock(int me)
{
    unsigned long mine = 0;

    choosing[me] = 1; /* first */
#ifdef FIXED
    __sync_synchronize();
#endif
    for (int t = 0; t < THREADS; t++) {
        unsigned long theirs = number[t]; /* second */

        if (theirs > mine)
            mine = theirs;
    }
    number[me] = ++mine;
    __sync_synchronize();
    choosing[me] = 0;
    __sync_synchronize();
    for (int t = 0; t < THREADS; t++) {
        unsigned long theirs;

        if (t == me)
            continue;
        while (choosing[t])
            sched_yield();
        __sync_synchronize();
        while ((theirs = number[t]) && (theirs < mine || (theirs == mine && t < me)))
            sched_yield();
    }
    __sync_synchronize();
}

static void bakery_unlock(int me)
{
    __sync_synchronize();
    number[me] = 0;
}

static void *customer(void *arg)
{
    int me = (long)arg;

    for (long i = 0; i < rounds; i++) {
        pthread_barrier_wait(&step);
        bakery_lock(me);
        drawn[me] = next_serial;
        next_serial = drawn[me] + 1;
        bakery_unlock(me);
        pthread_barrier_wait(&step);
        assert(drawn[me] != drawn[(me + 1) % THREADS]);
    }
    return NULL;
}

int main(int argc, char **argv)
{
    pthread_t thread[THREADS];

    if (argc > 1)
        rounds = atol(argv[1]);
    pthread_barrier_init(&step, NULL, THREADS);
    for (long t = 1; t < THREADS; t++)
        pthread_create(&thread[t], NULL, customer, (void *)t);
    customer(NULL);
    for (int t = 1; t < THREADS; t++)
        pthread_join(thread[t], NULL);
    return 0;
}
