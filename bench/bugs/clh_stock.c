/* A CLH queue lock, in which a thread spins on its predecessor's node and then adopts
 * it. Two threads sell items from one stock, which must end up exactly empty. */
#include <assert.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>

struct node {
    atomic_bool busy;
};

struct shop {
    struct node *_Atomic tail;
    volatile long stock;
    pthread_barrier_t doors;
};

static long rounds = 2000;

static struct node *clh_acquire(struct shop *s, struct node *mine)
{
    atomic_store_explicit(&mine->busy, true, memory_order_relaxed);
    struct node *before = atomic_exchange_explicit(&s->tail, mine, memory_order_acq_rel);

    while (atomic_load_explicit(&before->busy, memory_order_relaxed)) /* first */
        sched_yield();
#ifdef FIXED
    atomic_thread_fence(memory_order_acquire);
#endif
    return before;
}

static void clh_release(struct node *mine)
{
    atomic_store_explicit(&mine->busy, false, memory_order_release);
}

static void *seller(void *arg)
{
    struct shop *s = arg;
    struct node *mine = calloc(1, sizeof *mine);

    for (long i = 0; i < rounds; i++) {
        pthread_barrier_wait(&s->doors);
        struct node *before = clh_acquire(s, mine);
        long left = s->stock; /* second */
        s->stock = left - 1;
        clh_release(mine);
        mine = before;
    }
    return mine;
}

int main(int argc, char **argv)
{
    struct shop *s = calloc(1, sizeof *s);
    pthread_t thread;
    void *spare;

    if (argc > 1)
        rounds = atol(argv[1]);
    atomic_init(&s->tail, calloc(1, sizeof(struct node)));
    s->stock = 2 * rounds;
    pthread_barrier_init(&s->doors, NULL, 2);
    pthread_create(&thread, NULL, seller, s);
    void *own = seller(s);
    pthread_join(thread, &spare);
    assert(s->stock == 0);
    free(own);
    free(spare);
    free(atomic_load(&s->tail));
    free(s);
    return 0;
}
