/* A load for `check`: threads pass items round a circle of ring buffers, and count them under a
 * lock now and then. Usage: check_load THREADS ITEMS */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>

enum { MOST_THREADS = 64, SLOTS = 256, ITEMS_PER_COUNT = 16, CACHE_LINE = 64 };

static struct ring {
    _Alignas(CACHE_LINE) atomic_ulong head;
    _Alignas(CACHE_LINE) atomic_ulong tail;
    unsigned long slots[SLOTS];
} rings[MOST_THREADS];

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static unsigned long threads, items, total;

static void put(struct ring *ring, unsigned long turn, unsigned long item)
{
    while (turn - atomic_load_explicit(&ring->head, memory_order_acquire) == SLOTS)
        sched_yield();
    ring->slots[turn % SLOTS] = item;
    atomic_store_explicit(&ring->tail, turn + 1, memory_order_release);
}

static unsigned long take(struct ring *ring, unsigned long turn)
{
    while (atomic_load_explicit(&ring->tail, memory_order_acquire) == turn)
        sched_yield();
    unsigned long item = ring->slots[turn % SLOTS];
    atomic_store_explicit(&ring->head, turn + 1, memory_order_release);
    return item;
}

static void *pass_items(void *argument)
{
    struct ring *in = argument, *out = &rings[(in - rings + 1) % threads];
    unsigned long ahead = SLOTS / 2, count = items;

    for (unsigned long turn = 0; turn < ahead; turn++)
        put(out, turn, turn);
    for (unsigned long turn = 0; turn < count; turn++) {
        put(out, ahead + turn, take(in, turn) + 1);
        if (turn % ITEMS_PER_COUNT == 0) {
            pthread_mutex_lock(&lock);
            total++;
            pthread_mutex_unlock(&lock);
        }
    }
    return NULL;
}

int main(int argc, char **argv)
{
    pthread_t workers[MOST_THREADS];
    unsigned long count = argc == 3 ? strtoul(argv[1], NULL, 0) : 0;

    if (!count || count > MOST_THREADS)
        return 2;
    threads = count;
    items = strtoul(argv[2], NULL, 0) / count;
    for (unsigned long i = 0; i < count; i++)
        pthread_create(&workers[i], NULL, pass_items, &rings[i]);
    for (unsigned long i = 0; i < count; i++)
        pthread_join(workers[i], NULL);
    return total == 0;
}
