// Each channel makes its filter object on first use, with double-checked locking.
// Every round two threads call through the same, still empty, channel.
#include <atomic>
#include <cassert>
#include <cstdlib>
#include <mutex>
#include <pthread.h>
#include <thread>
#include <vector>

struct Filter {
    virtual ~Filter() = default;
    virtual long apply(long sample) const = 0;
};

struct Doubler : Filter {
    long apply(long sample) const override
    {
        return 2 * sample;
    }
};

struct Inverter : Filter {
    long apply(long sample) const override
    {
        return -sample;
    }
};

class Channel
{
    std::atomic<Filter *> filter{ nullptr };
    std::mutex making;

  public:
    ~Channel()
    {
        delete filter.load();
    }

    const Filter &get(bool inverted)
    {
        Filter *f = filter.load(std::memory_order_acquire);
        if (f)
            return *f;
        std::lock_guard<std::mutex> lock(making);
        f = filter.load(std::memory_order_relaxed);
        if (!f) {
            f = inverted ? static_cast<Filter *>(new Inverter) : new Doubler; /* first */
#ifdef FIXED
            std::atomic_thread_fence(std::memory_order_release);
#else
            std::atomic_signal_fence(std::memory_order_release);
#endif
            filter.store(f, std::memory_order_relaxed); /* second */
        }
        return *f;
    }
};

int main(int argc, char **argv)
{
    const long rounds = argc > 1 ? std::atol(argv[1]) : 2000;
    std::vector<Channel> channels(rounds);
    pthread_barrier_t block;

    pthread_barrier_init(&block, nullptr, 2);
    auto mix = [&] {
        for (long i = 0; i < rounds; i++) {
            pthread_barrier_wait(&block);
            long out = channels[i].get(i & 1).apply(i);
            assert(out == (i & 1 ? -i : 2 * i));
        }
    };
    std::thread other(mix);
    mix();
    other.join();
    return 0;
}
