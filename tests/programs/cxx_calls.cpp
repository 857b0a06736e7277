// Uses the parts of the C++ library that are calls rather than inline code.
#include <condition_variable>
#include <mutex>
#include <thread>
#include <unistd.h>

std::mutex mutex;
std::condition_variable cond;
bool ready;

__attribute__((noinline)) static int local_static()
{
    static volatile int value = getpid();
    return value;
}

int main()
{
    std::unique_lock<std::mutex> held(mutex);
    std::thread child([] {
        std::lock_guard<std::mutex> guard(mutex);
        ready = true;
        cond.notify_one();
    });

    cond.wait(held, [] { return ready; });
    held.unlock();
    child.join();
    return local_static() == 0;
}
