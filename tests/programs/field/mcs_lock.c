/* An MCS queue lock. A waiter arms its node and then links it behind its predecessor, which
 * disarms it to pass the lock on. */
#include <assert.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>

struct node {
    _Atomic(struct node *) next;
    atomic_int waiting;
};

static _Atomic(struct node *) tail;
static long rounds = 2000, total;

static void lock(struct node *self)
{
    atomic_store_explicit(&self->next, NULL, memory_order_relaxed);
    struct node *before = atomic_exchange_explicit(&tail, self, memory_order_acq_rel);
    if (!before)
        return;
    atomic_store_explicit(&self->waiting, 1, memory_order_relaxed); /* first */
#ifdef FIXED
    atomic_thread_fence(memory_order_release);
#endif
    atomic_store_explicit(&before->next, self, memory_order_relaxed); /* second */
    while (atomic_load_explicit(&self->waiting, memory_order_acquire))
        sched_yield();
}

static void unlock(struct node *self)
{
    struct node *next = atomic_load_explicit(&self->next, memory_order_acquire);

    if (!next) {
        struct node *expected = self;

        if (atomic_compare_exchange_strong_explicit(&tail, &expected, NULL, memory_order_release,
                                                    memory_order_relaxed))
            return;
        while (!(next = atomic_load_explicit(&self->next, memory_order_acquire)))
            sched_yield();
    }
    atomic_store_explicit(&next->waiting, 0, memory_order_release);
}

static void *worker(void *arg)
{
    for (long i = 0; i < rounds; i++) {
        struct node node;

        lock(&node);
        total++;
        unlock(&node);
    }
    return arg;
}

int main(int argc, char **argv)
{
    pthread_t thread;

    if (argc > 1)
        rounds = atol(argv[1]);
    pthread_create(&thread, NULL, worker, NULL);
    worker(NULL);
    pthread_join(thread, NULL);
    assert(total == 2 * rounds);
    return 0;
}
