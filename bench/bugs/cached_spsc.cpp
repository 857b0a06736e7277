// A single-producer, single-consumer ring of pointers in which each side caches the
// other's index. The consumer empties a slot as it takes the order out of it.
#include <atomic>
#include <cassert>
#include <cstddef>
#include <cstdlib>
#include <thread>
#include <vector>

#ifdef FIXED
constexpr auto kRefresh = std::memory_order_acquire;
#else
constexpr auto kRefresh = std::memory_order_relaxed;
#endif

template <typename T, size_t N> class Ring
{
    alignas(64) std::atomic<size_t> written{ 0 };
    size_t read_cache = 0;
    alignas(64) std::atomic<size_t> read{ 0 };
    size_t written_cache = 0;
    alignas(64) T *slots[N] = {};

  public:
    bool try_push(T *item)
    {
        size_t at = written.load(std::memory_order_relaxed);
        if (at - read_cache == N) {
            read_cache = read.load(std::memory_order_acquire);
            if (at - read_cache == N)
                return false;
        }
        slots[at % N] = item;
        written.store(at + 1, std::memory_order_release);
        return true;
    }

    bool try_pop(T *&item)
    {
        size_t at = read.load(std::memory_order_relaxed);
        if (at == written_cache) {
            written_cache = written.load(kRefresh); /* first */
            if (at == written_cache)
                return false;
        }
        item = slots[at % N]; /* second */
        slots[at % N] = nullptr;
        read.store(at + 1, std::memory_order_release);
        return true;
    }
};

struct Order {
    long quantity;
};

int main(int argc, char **argv)
{
    const long rounds = argc > 1 ? std::atol(argv[1]) : 2000;
    std::vector<Order> orders(rounds);
    Ring<Order, 16> ring;

    for (long i = 0; i < rounds; i++)
        orders[i].quantity = i + 1;
    std::thread gateway([&] {
        for (Order &order : orders)
            while (!ring.try_push(&order))
                std::this_thread::yield();
    });
    for (long i = 0; i < rounds; i++) {
        Order *order;
        while (!ring.try_pop(order))
            std::this_thread::yield();
        assert(order->quantity == i + 1);
    }
    gateway.join();
    return 0;
}
