#include "driver.h"

#include <concurrentqueue/concurrentqueue.h>

static moodycamel::ConcurrentQueue<long> queue(64);

static void produce(long number)
{
    while (!queue.try_enqueue(number))
        sched_yield();
}

static void consume(long number)
{
    long got = 0;

    while (!queue.try_dequeue(got))
        sched_yield();
    expect(got, number);
}

int main(int argc, char **argv)
{
    return drive(argc, argv);
}
