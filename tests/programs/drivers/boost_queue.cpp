#include "driver.h"

#include <boost/lockfree/queue.hpp>

static boost::lockfree::queue<long> queue(8);

static void produce(long number)
{
    while (!queue.bounded_push(number))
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
