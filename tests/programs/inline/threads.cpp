// Threads that race, throw, are cancelled or stop. argv[1] names the case; each checks itself.
#include <asm/prctl.h>
#include <atomic>
#include <cassert>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <emmintrin.h>
#include <map>
#include <mutex>
#include <pthread.h>
#include <string>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <thread>
#include <unistd.h>
#include <vector>

alignas(64) unsigned char bytes[192];
std::atomic<long> counter, cleaned;
long guarded;
pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t never = PTHREAD_COND_INITIALIZER;

template <typename Work> static void in_threads(int count, Work work)
{
    std::vector<std::thread> threads;

    threads.reserve(count);
    for (int i = 0; i < count; i++)
        threads.emplace_back(work, i);
    for (std::thread &thread : threads)
        thread.join();
}

template <typename Word> static void touch(unsigned char *place, unsigned long random)
{
    typedef Word __attribute__((aligned(1))) Unaligned;

    if (random & 1)
        *(volatile Unaligned *)place = random >> 8;
    else
        (void)*(volatile Unaligned *)place;
}

// Every size, at every offset, across cache lines too, from more threads than there are cores.
static void mixed_sizes()
{
    in_threads(16, [](int thread) {
        unsigned long random = thread;

        for (int i = 0; i < 150; i++) {
            random = random * 6364136223846793005UL + 1442695040888963407UL;
            unsigned char *place = bytes + 48 + (random >> 40) % 32;

            touch<char>(place, random >> 20);
            touch<short>(place, random >> 21);
            touch<int>(place, random >> 22);
            touch<long>(place, random >> 23);
            _mm_storeu_si128((__m128i *)(place + 3), _mm_loadu_si128((__m128i *)place));
            __sync_fetch_and_add((long *)bytes + 7, 1);
            __sync_val_compare_and_swap((int *)bytes + 16, *(volatile int *)place, i);
            pthread_mutex_lock(&lock);
            guarded++;
            pthread_mutex_unlock(&lock);
        }
    });
    assert(guarded == 16L * 150);
}

// More threads than have long logs, and each logs more than a short one holds.
static void full_logs()
{
    static pthread_barrier_t all_alive;

    pthread_barrier_init(&all_alive, nullptr, 40);
    in_threads(40, [](int) {
        pthread_barrier_wait(&all_alive);
        for (int i = 0; i < 2200; i++)
            counter++;
    });
}

struct Cleaner {
    ~Cleaner()
    {
        cleaned++;
    }
};

__attribute__((noinline)) static void fail(long *place)
{
    throw *place;
}

static void exceptions()
{
    static std::once_flag once;
    void (*volatile unknown)(long *) = fail;

    for (int i = 0; i < 20; i++) {
        try {
            Cleaner cleaner;
            std::lock_guard<std::mutex> held(*new (bytes) std::mutex);

            if (i % 2)
                unknown(&guarded);
            delete[] new char[(1UL << 60) + guarded];
            assert(false);
        } catch (const std::bad_alloc &) {
            counter++;
        } catch (long) {
            counter++;
        }
    }
    std::call_once(once, [] { counter++; });
    assert(counter == 21 && cleaned == 20);
}

__attribute__((noipa)) static void spin()
{
    for (;;)
        counter.store(counter.load(std::memory_order_relaxed) & 1, std::memory_order_relaxed);
}

static void *await_cancellation(void *at_any_time)
{
    void (*volatile unknown)() = spin;
    Cleaner cleaner;

    if (at_any_time) {
        pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, nullptr); // NOLINT: it is the test
        counter = 2;
        unknown();
    }
    pthread_mutex_lock(&lock);
    pthread_cleanup_push([](void *) { pthread_mutex_unlock(&lock); }, nullptr);
    counter = 0;
    for (;;)
        pthread_cond_wait(&never, &lock);
    pthread_cleanup_pop(0);
}

static void cancellation()
{
    for (long i = 0; i < 10; i++) {
        pthread_t thread;
        void *result;

        counter = 3;
        pthread_create(&thread, nullptr, await_cancellation, (void *)(i % 2));
        while (counter >= 2)
            usleep(20);
        pthread_cancel(thread);
        pthread_join(thread, &result);
        assert(result == PTHREAD_CANCELED && cleaned == i + 1);
    }
}

__attribute__((noipa)) static int try_by_jump(pthread_mutex_t *mutex)
{
    return pthread_mutex_trylock(mutex);
}

__attribute__((noipa)) static int lock_by_jump(pthread_mutex_t *mutex)
{
    return pthread_mutex_lock(mutex);
}

__attribute__((noipa)) static int unlock_by_jump(pthread_mutex_t *mutex)
{
    guarded++;
    return pthread_mutex_unlock(mutex);
}

static void tail_calls()
{
    assert(try_by_jump(&lock) == 0);
    assert(try_by_jump(&lock) != 0);
    unlock_by_jump(&lock);
    lock_by_jump(&lock);
    unlock_by_jump(&lock);
}

static void crash()
{
    in_threads(2, [](int) {
        for (int i = 0; i < 1000; i++)
            counter++;
    });
    counter++;
    raise(SIGKILL);
}

// A child that is stopped or killed in the middle of a hook still holds its stripe.
static void halted_child(int signal, int times)
{
    auto *shared = (std::atomic<long> *)mmap(nullptr, 1, PROT_READ | PROT_WRITE,
                                             MAP_SHARED | MAP_ANONYMOUS, -1, 0);

    for (int i = 0; i < times; i++) {
        *shared = 0;
        pid_t child = fork();

        while (child == 0) /* NOLINT(bugprone-infinite-loop): the parent kills it */
            ++*shared;
        while (*shared == 0)
            usleep(20);
        kill(child, signal);
        waitpid(child, nullptr, WUNTRACED);
        ++*shared;
        kill(child, SIGKILL);
        waitpid(child, nullptr, 0);
    }
}

static void own_gs()
{
    static long block[64] = { 42 };
    long seen;

    counter++;
    syscall(SYS_arch_prctl, ARCH_SET_GS, block);
    in_threads(1, [&](int) { __asm__ volatile("mov %%gs:0, %0" : "=r"(seen)); });
    counter++;
    assert(seen == 42 && block[1] == 0);
}

// Runs a site that has room only for a breakpoint, before and after its input ends.
static void outlive(bool blocks_signals)
{
    sigset_t all;
    auto trap = [] {
        unsigned char *place = bytes;

        __asm__ volatile("test %0, %0; jz 2f; jnz 1f; 1: stosb; 2: nop" : "+D"(place)::"memory");
    };

    sigfillset(&all);
    std::thread reader([trap] {
        trap(); // shared, so that it is not retired
        counter = 1;
        while (getchar() != EOF)
            continue;
        cleaned = 1;
    });
    while (!counter)
        usleep(20);
    trap();
    puts("running");
    fflush(stdout);
    while (!cleaned) {
        if (blocks_signals)
            usleep(100);
        else
            trap();
    }
    reader.join();
    pthread_sigmask(blocks_signals ? SIG_BLOCK : SIG_UNBLOCK, &all, nullptr);
    trap();
    puts("survived");
}

int main(int argc, char **argv)
{
    const std::map<std::string, void (*)()> cases = {
        { "mixed_sizes", mixed_sizes },
        { "full_logs", full_logs },
        { "exceptions", exceptions },
        { "cancellation", cancellation },
        { "tail_calls", tail_calls },
        { "crash", crash },
        { "killed_child", [] { halted_child(SIGKILL, 5); } },
        { "stopped_child", [] { halted_child(SIGSTOP, 3); } },
        { "own_gs", own_gs },
        { "outlive", [] { outlive(false); } },
        { "outlive_blocking", [] { outlive(true); } },
    };

    cases.at(argv[argc - 1])();
    return 0;
}
