// Two threads push completed jobs on a Treiber stack, and a single collector pops them.
// Nodes are never reused, so there is no ABA problem.
#include <atomic>
#include <cassert>
#include <cstdlib>
#include <pthread.h>
#include <thread>
#include <vector>

#ifdef FIXED
#define PUSH_ORDER std::memory_order_release
#else
#define PUSH_ORDER std::memory_order_relaxed
#endif

struct Job {
    std::atomic<Job *> below{ nullptr };
    std::atomic<long> result{ 0 };
};

constexpr auto relaxed = std::memory_order_relaxed;

class Stack
{
    std::atomic<Job *> head{ nullptr };

  public:
    void push(Job *job)
    {
        Job *top = head.load(std::memory_order_relaxed);
        do
            job->below.store(top, std::memory_order_relaxed);
        while (!head.compare_exchange_weak(top, job, PUSH_ORDER, relaxed)); /* second */
    }

    Job *pop()
    {
        Job *top = head.load(std::memory_order_acquire);
        while (top &&
               !head.compare_exchange_weak(top, top->below.load(std::memory_order_relaxed),
                                           std::memory_order_acquire, std::memory_order_acquire)) {
        }
        return top;
    }
};

int main(int argc, char **argv)
{
    const long rounds = argc > 1 ? std::atol(argv[1]) : 2000;
    std::vector<Job> jobs(2 * rounds);
    Stack done;
    pthread_barrier_t wave;
    long collected = 0;

    pthread_barrier_init(&wave, nullptr, 3);
    auto work = [&](long lane) {
        for (long n = lane; n < 2 * rounds; n += 2) {
            pthread_barrier_wait(&wave);
            jobs[n].result.store(n * n + 1, std::memory_order_relaxed); /* first */
            done.push(&jobs[n]);
        }
    };
    auto collect = [&] {
        while (Job *job = done.pop()) {
            long n = job - jobs.data();
            assert(job->result.load(std::memory_order_relaxed) == n * n + 1);
            collected++;
        }
    };
    std::thread even(work, 0), odd(work, 1);
    for (long i = 0; i < rounds; i++) {
        pthread_barrier_wait(&wave);
        collect();
    }
    even.join();
    odd.join();
    collect();
    assert(collected == 2 * rounds);
    return 0;
}
