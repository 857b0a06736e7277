// A single-producer ring in which each side caches the other's index.
#include <atomic>
#include <cassert>
#include <cstdlib>
#include <thread>

template <typename T, std::size_t Size> class Ring
{
  public:
    bool push(const T &item)
    {
        std::size_t at = written.load(std::memory_order_relaxed);

        if (at - known_read == Size) {
            known_read = read.load(std::memory_order_acquire);
            if (at - known_read == Size)
                return false;
        }
        items[at % Size] = item;
        written.store(at + 1, std::memory_order_release);
        return true;
    }
    bool pop(T &item)
    {
        std::size_t at = read.load(std::memory_order_relaxed);

        if (at == known_written) {
            known_written = written.load(std::memory_order_acquire);
            if (at == known_written)
                return false;
        }
        item = items[at % Size]; /* first */
#ifdef FIXED
        std::atomic_thread_fence(std::memory_order_release);
#endif
        read.store(at + 1, std::memory_order_relaxed); /* second */
        return true;
    }

  private:
    alignas(64) std::atomic<std::size_t> written{ 0 };
    alignas(64) std::size_t known_read = 0;
    alignas(64) std::atomic<std::size_t> read{ 0 };
    alignas(64) std::size_t known_written = 0;
    alignas(64) T items[Size]{};
};

static Ring<long, 4> ring;

int main(int argc, char **argv)
{
    long rounds = argc > 1 ? std::atol(argv[1]) : 2000, sum = 0;
    std::thread producer([rounds] {
        for (long i = 1; i <= rounds; i++)
            while (!ring.push(i))
                std::this_thread::yield();
    });

    for (long i = 0, item = 0; i < rounds; i++) {
        while (!ring.pop(item))
            std::this_thread::yield();
        sum += item;
    }
    producer.join();
    assert(sum == rounds * (rounds + 1) / 2);
}
