// See globals.c.
#include <atomic>

struct Base {
    std::atomic<int> inherited;
};

struct Queue : Base {
    std::atomic<long> slots[4];
    static std::atomic<int> instances;
};

std::atomic<int> Queue::instances;

namespace net
{
Queue queue;
}

int main()
{
    net::queue.inherited.store(1, std::memory_order_relaxed);
    net::queue.slots[3].store(2, std::memory_order_relaxed);
    Queue::instances.store(3, std::memory_order_relaxed);
}
