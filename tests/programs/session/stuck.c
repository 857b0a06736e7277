/* Two threads that crash, deadlock or merely sleep, as the first argument says. */
#include <assert.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static sem_t started, never;
static volatile int progress;
static int *volatile nowhere;

__attribute__((noinline)) static void wait_for_nothing(void)
{
    sem_post(&started);
    while (sem_wait(&never) != 0) /* waits */
        continue;
    progress = 1;
}

static void *sleeper(void *result)
{
    wait_for_nothing();
    progress = 2;
    return result;
}

__attribute__((noinline)) static void write_nowhere(void)
{
    *nowhere = 1; /* crashes */
    progress = 3;
}

/* gcc moves the failure to a function of its own, and then inlines that here again. */
static void *insist(void *result)
{
    for (int round = 0; round < 3; round++)
        assert(progress == round);
    return result;
}

static void rescue(int number)
{
    progress = number;
    sem_post(&never);
}

int main(int argc, char **argv)
{
    const char *mode = argc > 1 ? argv[1] : "";
    pthread_t thread;

    sem_init(&started, 0, 0);
    sem_init(&never, 0, 0);
    if (strcmp(mode, "handler") == 0)
        signal(SIGUSR1, rescue);
    pthread_create(&thread, NULL, strcmp(mode, "assert") == 0 ? insist : sleeper, NULL);
    sem_wait(&started);
    if (strcmp(mode, "crash") == 0)
        write_nowhere();
    if (strcmp(mode, "alarm") == 0)
        ualarm(300000, 0);
    printf("%d\n", getpid());
    fflush(stdout);
    pthread_join(thread, NULL); /* joins */
    return 0;
}
