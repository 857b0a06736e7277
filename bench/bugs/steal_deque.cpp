// A Chase-Lev work-stealing deque. The owner pops from the bottom while a thief
// steals from the top; every task must be run exactly once.
#include <array>
#include <atomic>
#include <cassert>
#include <cstdlib>
#include <optional>
#include <pthread.h>
#include <thread>

class Deque
{
    static constexpr long kSize = 8;
    std::atomic<long> top{ 0 }, bottom{ 0 };
    std::array<std::atomic<int>, kSize> cells{};

  public:
    void push(int task)
    {
        long b = bottom.load(std::memory_order_relaxed);
        cells[b % kSize].store(task, std::memory_order_relaxed);
        bottom.store(b + 1, std::memory_order_release);
    }

    std::optional<int> pop()
    {
        long b = bottom.load(std::memory_order_relaxed) - 1;
        bottom.store(b, std::memory_order_relaxed); /* first */
#ifdef FIXED
        std::atomic_thread_fence(std::memory_order_seq_cst);
#else
        std::atomic_signal_fence(std::memory_order_seq_cst);
#endif
        long t = top.load(std::memory_order_relaxed); /* second */
        if (t < b)
            return cells[b % kSize].load(std::memory_order_relaxed);
        std::optional<int> last;
        if (t == b && top.compare_exchange_strong(t, t + 1))
            last = cells[b % kSize].load(std::memory_order_relaxed);
        bottom.store(b + 1, std::memory_order_release);
        return last;
    }

    std::optional<int> steal()
    {
        long t = top.load(std::memory_order_acquire);
        std::atomic_thread_fence(std::memory_order_seq_cst);
        if (t >= bottom.load(std::memory_order_acquire))
            return std::nullopt;
        int task = cells[t % kSize].load(std::memory_order_relaxed);
        if (!top.compare_exchange_strong(t, t + 1))
            return std::nullopt;
        return task;
    }
};

int main(int argc, char **argv)
{
    constexpr int kTasks = 3;
    const long rounds = argc > 1 ? std::atol(argv[1]) : 2000;
    Deque deque;
    unsigned stolen = 0;
    pthread_barrier_t phase;

    pthread_barrier_init(&phase, nullptr, 2);
    std::thread thief([&] {
        for (long i = 0; i < rounds; i++) {
            pthread_barrier_wait(&phase);
            stolen = 0;
            while (auto task = deque.steal())
                stolen |= 1u << *task;
            pthread_barrier_wait(&phase);
        }
    });
    for (long i = 0; i < rounds; i++) {
        unsigned popped = 0;

        for (int task = 0; task < kTasks; task++)
            deque.push(task);
        pthread_barrier_wait(&phase);
        while (auto task = deque.pop())
            popped |= 1u << *task;
        pthread_barrier_wait(&phase);
        assert((popped ^ stolen) == (1u << kTasks) - 1);
    }
    thief.join();
    return 0;
}
