/* Threads that come and go, each with a name of its own and a known number of atomic additions. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier) */
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

enum { LEGS = 3, RUNNERS = 2 };

atomic_long distance;
static long strides;

static void *run(void *leg)
{
    char name[16];

    atomic_fetch_add(&distance, 1);
    snprintf(name, sizeof(name), "leg-%d", (int)(long)leg);
    pthread_setname_np(pthread_self(), name);
    for (long i = 1; i < strides; i++)
        atomic_fetch_add(&distance, 1);
    return NULL;
}

int main(int argc, char **argv)
{
    strides = argc > 1 ? strtol(argv[1], NULL, 10) : 10;
    for (long leg = 0; leg < LEGS; leg++) {
        pthread_t runners[RUNNERS];

        for (int i = 0; i < RUNNERS; i++)
            pthread_create(&runners[i], NULL, run, (void *)leg);
        for (int i = 0; i < RUNNERS; i++)
            pthread_join(runners[i], NULL);
    }
    printf("%ld\n", atomic_load(&distance));
    return 3;
}
