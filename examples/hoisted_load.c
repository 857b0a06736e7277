/* A worker waits for a plain flag. The compiler reads it once, before the loop, and the worker then
 * waits for ever. */
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <time.h>

#ifdef FIXED
static atomic_bool stop;
#else
static bool stop;
#endif
static sem_t stopped;

static void *worker(void *unused)
{
    while (!stop) /* first */
        sched_yield();
    sem_post(&stopped);
    return unused;
}

int main(void)
{
    const struct timespec moment = { .tv_nsec = 20000000 };
    pthread_t thread;

    sem_init(&stopped, 0, 0);
    pthread_create(&thread, NULL, worker, NULL);
    nanosleep(&moment, NULL);
    stop = true; /* second */
    for (int tries = 0; tries < 10; tries++) {
        if (sem_trywait(&stopped) == 0)
            return pthread_join(thread, NULL);
        nanosleep(&moment, NULL);
    }
    return 1;
}
