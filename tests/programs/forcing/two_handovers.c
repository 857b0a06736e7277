/* Two messages with no barrier that fenceline knows. Only a stale second one does harm. */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

#define own_barrier() __asm__ volatile("" ::: "memory")

static atomic_int messages[2], ready[2];

static void *sender(void *unused)
{
    for (int i = 0; i < 2; i++) {
        atomic_store_explicit(&messages[i], 1, memory_order_relaxed);
        atomic_store_explicit(&ready[i], 1, memory_order_release);
    }
    return unused;
}

int main(void)
{
    pthread_t thread;

    pthread_create(&thread, NULL, sender, NULL);
    while (!atomic_load_explicit(&ready[0], memory_order_relaxed))
        sched_yield();
    own_barrier();
    int first = atomic_load_explicit(&messages[0], memory_order_relaxed);
    while (!atomic_load_explicit(&ready[1], memory_order_relaxed))
        sched_yield();
    int second = atomic_load_explicit(&messages[1], memory_order_relaxed);
    pthread_join(thread, NULL);
    return first && !second;
}
