// Strings whose blocks the C++ library allocates, and gets again after the reader has freed them.
#include <atomic>
#include <sstream>
#include <string>
#include <thread>

constexpr int rounds = 200;
constexpr int length = 40;

static std::atomic<std::string *> slot;

static void produce()
{
    for (int i = 0; i < rounds; i++) {
        std::ostringstream stream;
        stream << std::string(length, 'x') << i;
        auto *text = new std::string(stream.str());
        (*text)[1] = 'y';
        while (slot.load(std::memory_order_relaxed))
            std::this_thread::yield();
        slot.store(text, std::memory_order_release);
    }
}

int main()
{
    std::thread producer(produce);
    int seen = 0;

    while (seen < rounds) {
        std::string *text = slot.load(std::memory_order_acquire);
        if (!text) {
            std::this_thread::yield();
            continue;
        }
        slot.store(nullptr, std::memory_order_relaxed);
        seen += (*text)[1] == 'y';
        delete text;
    }
    producer.join();
}
