// A pool's worker sleeps on a condition variable when its inbox is empty. Submitting takes the
// mutex only if a worker says that it is idle.
#include <atomic>
#include <cassert>
#include <condition_variable>
#include <cstdlib>
#include <mutex>
#include <thread>

struct Job {
    long input = 0, output = 0;
    std::atomic<bool> done{ false };
};

class Pool
{
  public:
    void submit(Job *job)
    {
        inbox.store(job, std::memory_order_release); /* first */
#ifdef FIXED
        std::atomic_thread_fence(std::memory_order_seq_cst);
#endif
        if (idle.load(std::memory_order_relaxed) > 0) { /* second */
            std::lock_guard<std::mutex> guard(mutex);
            wake.notify_one();
        }
    }
    Job *next()
    {
        if (!inbox.load(std::memory_order_relaxed)) {
            std::unique_lock<std::mutex> guard(mutex);
            idle.fetch_add(1);
            wake.wait(guard, [this] { return inbox.load() != nullptr; });
            idle.fetch_sub(1);
        }
        return inbox.exchange(nullptr, std::memory_order_acquire);
    }

  private:
    std::atomic<Job *> inbox{ nullptr };
    std::atomic<int> idle{ 0 };
    std::mutex mutex;
    std::condition_variable wake;
};

int main(int argc, char **argv)
{
    long rounds = argc > 1 ? std::atol(argv[1]) : 2000;
    Pool pool;
    std::thread worker([&pool, rounds] {
        for (long i = 0; i < rounds; i++) {
            Job *job = pool.next();
            job->output = job->input * 2;
            job->done.store(true, std::memory_order_release);
        }
    });

    for (long i = 0; i < rounds; i++) {
        Job job;
        job.input = i;
        pool.submit(&job);
        while (!job.done.load(std::memory_order_acquire))
            std::this_thread::yield();
        assert(job.output == 2 * i);
    }
    worker.join();
}
