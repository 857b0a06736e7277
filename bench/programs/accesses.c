/* Makes a known number of shared accesses in one of three shapes of code, and prints the
 * nanoseconds that they took. Usage: accesses SHAPE TURNS */
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define SEPARATE __attribute__((noinline, used))

enum { SLOTS = 64 };

struct ring {
    atomic_long head, tail, slots[SLOTS];
};

/* Passes an item through the ring: eight accesses a turn. */
SEPARATE long shape_ring(struct ring *ring, long turns)
{
    long sum = 0;

    for (long i = 0; i < turns; i++) {
        long tail = atomic_load_explicit(&ring->tail, memory_order_relaxed);

        if (tail - atomic_load_explicit(&ring->head, memory_order_acquire) == SLOTS)
            break;
        atomic_store_explicit(&ring->slots[tail & (SLOTS - 1)], i, memory_order_relaxed);
        atomic_store_explicit(&ring->tail, tail + 1, memory_order_release);

        long head = atomic_load_explicit(&ring->head, memory_order_relaxed);

        if (head == atomic_load_explicit(&ring->tail, memory_order_acquire))
            break;
        sum += atomic_load_explicit(&ring->slots[head & (SLOTS - 1)], memory_order_relaxed);
        atomic_store_explicit(&ring->head, head + 1, memory_order_release);
    }
    return sum;
}

/* One access a turn, so that no trap serves two. */
SEPARATE long shape_loop(struct ring *ring, long turns)
{
    long sum = 0;

    for (long i = 0; i < turns; i++)
        sum ^= atomic_load_explicit(&ring->slots[i & (SLOTS - 1)], memory_order_acquire) * i;
    return sum;
}

/* The worst case: one access, and no instruction that the kernel emulates. */
SEPARATE long shape_getter(atomic_long *word)
{
    return atomic_load_explicit(word, memory_order_acquire);
}

static long call_getter(struct ring *ring, long turns)
{
    long sum = 0;

    for (long i = 0; i < turns; i++)
        sum += shape_getter(&ring->slots[i & (SLOTS - 1)]);
    return sum;
}

static long nanoseconds(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000000 + now.tv_nsec;
}

int main(int argc, char **argv)
{
    static struct ring ring;

    if (argc != 3)
        return 2;

    long (*shape)(struct ring *, long) = strcmp(argv[1], "ring") == 0   ? shape_ring
                                         : strcmp(argv[1], "loop") == 0 ? shape_loop
                                                                        : call_getter;
    long turns = atol(argv[2]), start = nanoseconds();

    shape(&ring, turns);
    printf("took %ld\n", nanoseconds() - start);
    return 0;
}
