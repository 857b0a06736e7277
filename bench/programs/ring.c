/* One thread hands argv[1] items to another through a ring buffer. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

enum { SLOTS = 1024 };

static struct {
    _Alignas(64) atomic_ulong head;
    _Alignas(64) atomic_ulong tail;
    _Alignas(64) unsigned long slots[SLOTS];
} ring;

static void *produce(void *argument)
{
    for (unsigned long i = 0; i < (unsigned long)argument; i++) {
        while (i - atomic_load_explicit(&ring.head, memory_order_acquire) == SLOTS)
            continue;
        ring.slots[i % SLOTS] = i;
        atomic_store_explicit(&ring.tail, i + 1, memory_order_release);
    }
    return NULL;
}

int main(int argc, char **argv)
{
    unsigned long items = argc > 1 ? strtoul(argv[1], NULL, 0) : 0, sum = 0;
    pthread_t producer;

    pthread_create(&producer, NULL, produce, (void *)items);
    for (unsigned long i = 0; i < items; i++) {
        while (atomic_load_explicit(&ring.tail, memory_order_acquire) == i)
            continue;
        sum += ring.slots[i % SLOTS];
        atomic_store_explicit(&ring.head, i + 1, memory_order_release);
    }
    pthread_join(producer, NULL);
    return sum != items * (items - 1) / 2;
}
