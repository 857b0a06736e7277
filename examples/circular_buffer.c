/* One producer and one consumer share a circular buffer. The consumer must finish reading an item
 * before it gives the slot back; on arm64 its store of `tail` can pass that load. */
#include "kernel_style.h"

#include <assert.h>
#include <pthread.h>
#include <sched.h>

enum { SLOTS = 4, ITEMS = 400 };

static struct {
    unsigned head, tail;
    unsigned slot[SLOTS];
} ring;

static void put(unsigned item)
{
    unsigned head = ring.head;

    while (head - READ_ONCE(ring.tail) == SLOTS)
        sched_yield();
    WRITE_ONCE(ring.slot[head % SLOTS], item);
    smp_store_release(&ring.head, head + 1);
}

static unsigned take(void)
{
    unsigned tail = ring.tail;

    while (smp_load_acquire(&ring.head) == tail)
        sched_yield();
    unsigned item = READ_ONCE(ring.slot[tail % SLOTS]); /* first */
#ifdef FIXED
    smp_mb();
#endif
    WRITE_ONCE(ring.tail, tail + 1); /* second */
    return item;
}

static void *consumer(void *unused)
{
    for (unsigned expected = 1; expected <= ITEMS; expected++) {
        unsigned item = take();

        assert(item == expected);
    }
    return unused;
}

int main(void)
{
    pthread_t thread;

    pthread_create(&thread, NULL, consumer, NULL);
    for (unsigned item = 1; item <= ITEMS; item++)
        put(item);
    pthread_join(thread, NULL);
    return 0;
}
