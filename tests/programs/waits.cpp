// Waits through std::atomic, which unoptimised code reaches by calls. Never run.
#include <atomic>
#include <chrono>
#include <thread>

std::atomic<bool> ready;
std::atomic<int> state;
std::atomic<long> total;

void spin()
{
    while (!ready.load(std::memory_order_acquire)) // waits on 0, not 1
        std::this_thread::yield();
}

void doze(std::atomic<int> &word)
{
    while (word != 2) // waits on 0 1, not 2
        std::this_thread::sleep_for(std::chrono::microseconds(5));
}

void add_twice()
{
    long old = total.load(std::memory_order_relaxed); // waits on 0 9
    while (!total.compare_exchange_weak(old, old * 2))
        ;
}

void wake()
{
    if (state.load(std::memory_order_relaxed) == 1) // goes on
        ready.store(true);
}

int main()
{
    return 0;
}
