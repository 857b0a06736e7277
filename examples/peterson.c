/* Peterson's lock for two threads. It needs a full barrier between announcing and looking, even on
 * x86; without one, both threads can find the other's flag down. */
#include <assert.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdint.h>

enum { ROUNDS = 20 };

static atomic_int wants[2], turn;
static volatile int entries;

static void enter(int self)
{
    atomic_store_explicit(&wants[self], 1, memory_order_relaxed); /* first */
#ifdef FIXED
    atomic_exchange_explicit(&turn, !self, memory_order_acq_rel);
#else
    atomic_store_explicit(&turn, !self, memory_order_release);
#endif
    while (atomic_load_explicit(&wants[!self], memory_order_acquire) && /* second */
           atomic_load_explicit(&turn, memory_order_acquire) != self)
        sched_yield();
}

static void *visitor(void *argument)
{
    int self = argument != NULL;

    for (int round = 0; round < ROUNDS; round++) {
        enter(self);
        entries++;
        atomic_store_explicit(&wants[self], 0, memory_order_release);
    }
    return NULL;
}

int main(void)
{
    pthread_t thread;

    pthread_create(&thread, NULL, visitor, &thread);
    visitor(NULL);
    pthread_join(thread, NULL);
    assert(entries == 2 * ROUNDS);
    return 0;
}
