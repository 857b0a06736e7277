// A parker with a one-shot permit, whose fast path takes the permit without the mutex.
// Each round the consumer parks until two more messages have been posted.
#include <atomic>
#include <condition_variable>
#include <cstdlib>
#include <memory>
#include <mutex>
#include <pthread.h>
#include <thread>

class Parker
{
    std::atomic<int> permit{ 0 };
    std::mutex mutex;
    std::condition_variable granted;

  public:
    void park()
    {
        if (permit.load(std::memory_order_acquire)) {
            permit.store(0, std::memory_order_relaxed); /* first */
#ifdef FIXED
            std::atomic_thread_fence(std::memory_order_seq_cst);
#endif
            return;
        }
        std::unique_lock<std::mutex> lock(mutex);
        granted.wait(lock, [this] { return permit.load() != 0; });
        permit.store(0);
    }

    void unpark()
    {
        std::lock_guard<std::mutex> lock(mutex);
        permit.store(1);
        granted.notify_one();
    }
};

struct Inbox {
    std::atomic<long> posted{ 0 };
    Parker owner;

    void post()
    {
        posted.fetch_add(1);
        owner.unpark();
    }

    void await(long count)
    {
        while (posted.load() < count) /* second */
            owner.park();
    }
};

int main(int argc, char **argv)
{
    const long rounds = argc > 1 ? std::atol(argv[1]) : 2000;
    auto inbox = std::make_unique<Inbox>();
    pthread_barrier_t batch;

    pthread_barrier_init(&batch, nullptr, 2);
    std::thread consumer([&] {
        for (long i = 1; i <= rounds; i++) {
            pthread_barrier_wait(&batch);
            inbox->await(2 * i);
        }
    });
    for (long i = 0; i < rounds; i++) {
        pthread_barrier_wait(&batch);
        inbox->post();
        inbox->post();
    }
    consumer.join();
    return 0;
}
