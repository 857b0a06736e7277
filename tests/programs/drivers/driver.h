/* A driver passes the numbers from 1 to argv[1] from one thread to another through a library, and
 * aborts on a wrong one. */
#pragma once

#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>

static long rounds = 2000;

static void produce(long number);
static void consume(long number);

static inline void expect(long got, long wanted)
{
    if (got != wanted) {
        fprintf(stderr, "expected %ld, got %ld\n", wanted, got);
        abort();
    }
}

static inline void *consumer(void *unused)
{
    for (long number = 1; number <= rounds; number++)
        consume(number);
    return unused;
}

static inline int drive(int argc, char **argv)
{
    pthread_t thread;

    if (argc > 1)
        rounds = atol(argv[1]);
    pthread_create(&thread, NULL, consumer, NULL);
    for (long number = 1; number <= rounds; number++)
        produce(number);
    pthread_join(thread, NULL);
    return 0;
}
