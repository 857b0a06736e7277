// Boost.Atomic and moodycamel's wrappers, which number their orders in their own ways.
#include <boost/atomic.hpp>
#include <readerwriterqueue/atomicops.h>

int with_boost(boost::atomic<int> &count)
{
    count.store(1, boost::memory_order_release);                  /* is: store release count */
    boost::atomic_thread_fence(boost::memory_order_release);      /* is: fence release */
    int sum = count.load(boost::memory_order_relaxed);            /* is: load relaxed count */
    sum += count.load(boost::memory_order_acquire);               /* is: load acquire count */
    return sum + count.fetch_add(1, boost::memory_order_acq_rel); /* is: rmw acq_rel count */
}

int with_moodycamel(moodycamel::weak_atomic<int> &count)
{
    int seen = count.load();                             /* is: load relaxed count */
    moodycamel::fence(moodycamel::memory_order_acquire); /* is: fence acquire */
    return seen;
}

int main()
{
    return 0;
}
