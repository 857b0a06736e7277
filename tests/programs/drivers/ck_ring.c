#include "driver.h"

#include <ck_ring.h>
#include <stdint.h>

enum { SLOTS = 8 };

static ck_ring_t ring;
static ck_ring_buffer_t slots[SLOTS];

static void produce(long number)
{
    while (!ck_ring_enqueue_spsc(&ring, slots, (void *)(intptr_t)number))
        sched_yield();
}

static void consume(long number)
{
    void *got;

    while (!ck_ring_dequeue_spsc(&ring, slots, &got))
        sched_yield();
    expect((intptr_t)got, number);
}

int main(int argc, char **argv)
{
    ck_ring_init(&ring, SLOTS);
    return drive(argc, argv);
}
