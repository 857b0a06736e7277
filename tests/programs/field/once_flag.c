/* Tables that are filled by the first thread to need them, behind a three-state once flag. */
#include <assert.h>
#include <pthread.h>
#include <sched.h>
#include <stdlib.h>

enum { UNTOUCHED, RUNNING, DONE };

struct table {
    volatile int state;
    long scale;
};

static struct table *tables;
static pthread_barrier_t round_start;
static long rounds = 2000;

static long scale_of(struct table *table, long seed)
{
    if (table->state != DONE && __sync_bool_compare_and_swap(&table->state, UNTOUCHED, RUNNING)) {
        table->scale = seed + 1;
        __sync_synchronize();
        table->state = DONE;
    }
    while (table->state != DONE) /* first */
        sched_yield();
#ifdef FIXED
    __sync_synchronize();
#else
    __asm__ __volatile__("" ::: "memory");
#endif
    return table->scale; /* second */
}

static void *worker(void *arg)
{
    for (long i = 0; i < rounds; i++) {
        pthread_barrier_wait(&round_start);
        long scale = scale_of(&tables[i], i);
        assert(scale == i + 1);
    }
    return arg;
}

int main(int argc, char **argv)
{
    pthread_t thread;

    if (argc > 1)
        rounds = atol(argv[1]);
    tables = calloc(rounds, sizeof *tables);
    pthread_barrier_init(&round_start, NULL, 2);
    pthread_create(&thread, NULL, worker, NULL);
    worker(NULL);
    pthread_join(thread, NULL);
    free(tables);
    return 0;
}
