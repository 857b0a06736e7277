#include "driver.h"

#include <readerwriterqueue/readerwriterqueue.h>

static moodycamel::ReaderWriterQueue<long> queue(7);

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
