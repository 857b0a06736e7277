#include "driver.h"

#include <boost/lockfree/spsc_queue.hpp>

static boost::lockfree::spsc_queue<long, boost::lockfree::capacity<8>> queue;

static void produce(long number)
{
    while (!queue.push(number))
        sched_yield();
}

static void consume(long number)
{
    long got = 0;

    while (!queue.pop(got))
        sched_yield();
    expect(got, number);
}

int main(int argc, char **argv)
{
    return drive(argc, argv);
}
