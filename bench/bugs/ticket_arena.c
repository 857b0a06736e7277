/* Three threads carve blocks out of one arena under a ticket lock. In the end the
 * arena's offset must equal the sum of everything that was handed out. */
#include <assert.h>
#include <pthread.h>
#include <sched.h>
#include <stdint.h>
#include <stdlib.h>

#ifdef FIXED
#define HANDOVER __ATOMIC_RELEASE
#else
#define HANDOVER __ATOMIC_RELAXED
#endif

enum { THREADS = 3 };

struct arena {
    uint16_t next_ticket, now_serving;
    volatile size_t offset;
};

static struct arena arena;
static pthread_barrier_t request;
static long rounds = 2000;

static size_t arena_take(struct arena *a, size_t size)
{
    uint16_t ticket = __atomic_fetch_add(&a->next_ticket, 1, __ATOMIC_RELAXED);

    while (__atomic_load_n(&a->now_serving, __ATOMIC_ACQUIRE) != ticket)
        sched_yield();
    size_t at = a->offset;
    a->offset = at + size;                                   /* first */
    __atomic_store_n(&a->now_serving, ticket + 1, HANDOVER); /* second */
    return at;
}

static void *client(void *arg)
{
    size_t size = (size_t)arg, end = 0;

    for (long i = 0; i < rounds; i++) {
        pthread_barrier_wait(&request);
        size_t at = arena_take(&arena, size);
        assert(at >= end);
        end = at + size;
    }
    return NULL;
}

int main(int argc, char **argv)
{
    pthread_t thread[THREADS];
    size_t per_round = 0;

    if (argc > 1)
        rounds = atol(argv[1]);
    pthread_barrier_init(&request, NULL, THREADS);
    for (size_t t = 0; t < THREADS; t++) {
        per_round += 16 << t;
        pthread_create(&thread[t], NULL, client, (void *)((size_t)16 << t));
    }
    for (int t = 0; t < THREADS; t++)
        pthread_join(thread[t], NULL);
    assert(arena.offset == per_round * rounds);
    return 0;
}
