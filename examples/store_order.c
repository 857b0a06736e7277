/* A plain store, then a volatile flag. Volatile orders only against other volatile accesses, so the
 * compiler is free to raise the flag while the division is still under way, and gcc does. */
#include <assert.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdatomic.h>

enum { ROUNDS = 200 };

static long share;
#ifdef FIXED
static atomic_int ready;
#else
static volatile int ready;
#endif
static sem_t taken;

static __attribute__((noinline)) void publish(long total, long parts, int round)
{
    share = total / parts; /* first */
    ready = round;         /* second */
}

static void *consumer(void *unused)
{
    for (int round = 1; round <= ROUNDS; round++) {
        while (ready != round)
            sched_yield();
        assert(share == round);
        sem_post(&taken);
    }
    return unused;
}

int main(void)
{
    pthread_t thread;

    sem_init(&taken, 0, 0);
    pthread_create(&thread, NULL, consumer, NULL);
    for (int round = 1; round <= ROUNDS; round++) {
        publish((long)round * (round + 1), round + 1, round);
        while (sem_wait(&taken))
            ;
    }
    return pthread_join(thread, NULL);
}
