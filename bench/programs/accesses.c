/* Makes a known number of shared accesses in one of three shapes of code, and prints the
 * nanoseconds of processor time that they took. Usage: accesses SHAPE TURNS */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define SEPARATE __attribute__((noinline, used))

/* bpftrace probes symbols, so each access has one. */
#define LABELLED(code)      ".type access_%=,@function; access_%=: " code "; .size access_%=,.-access_%="
#define STORE(place, value) __asm__ volatile(LABELLED("mov %1,%0") : "=m"(place) : "r"(value))
#define LOAD(place)                                                                                \
    ({                                                                                             \
        long loaded;                                                                               \
        __asm__ volatile(LABELLED("mov %1,%0") : "=r"(loaded) : "m"(place));                       \
        loaded;                                                                                    \
    })

enum { SLOTS = 64 };

struct ring {
    long head, tail, slots[SLOTS];
};

/* Passes an item through the ring: eight accesses a turn. */
SEPARATE long shape_ring(struct ring *ring, long turns)
{
    long sum = 0;

    for (long i = 0; i < turns; i++) {
        long tail = LOAD(ring->tail);

        if (tail - LOAD(ring->head) == SLOTS)
            break;
        STORE(ring->slots[tail & (SLOTS - 1)], i);
        STORE(ring->tail, tail + 1);

        long head = LOAD(ring->head);

        if (head == LOAD(ring->tail))
            break;
        sum += LOAD(ring->slots[head & (SLOTS - 1)]);
        STORE(ring->head, head + 1);
    }
    return sum;
}

/* One access a turn, so that no trap serves two. */
SEPARATE long shape_loop(struct ring *ring, long turns)
{
    long sum = 0;

    for (long i = 0; i < turns; i++)
        sum ^= LOAD(ring->slots[i & (SLOTS - 1)]) * i;
    return sum;
}

/* The worst case: one access, and no instruction that the kernel emulates. */
SEPARATE long shape_getter(long *word)
{
    return LOAD(*word);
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

    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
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
