/* System calls, without the C library and its errno. */
#pragma once

#include <asm/unistd.h>
#include <stdint.h>

static inline long system_call(long number, uint64_t first, uint64_t second, uint64_t third,
                               uint64_t fourth)
{
    register uint64_t r10 __asm__("r10") = fourth;
    long result;

    __asm__ volatile("syscall"
                     : "=a"(result)
                     : "a"(number), "D"(first), "S"(second), "d"(third), "r"(r10)
                     : "rcx", "r11", "memory");
    return result;
}

static inline void yield_processor(void)
{
    system_call(__NR_sched_yield, 0, 0, 0, 0);
}

/* Works across processes. It ends early if `word` does not hold `expected`. */
static inline void futex_wait(const void *word, uint32_t expected, long nanoseconds)
{
    enum { FUTEX_WAIT_SHARED = 0 };
    const long timeout[] = { 0, nanoseconds };

    system_call(__NR_futex, (uint64_t)word, FUTEX_WAIT_SHARED, expected, (uint64_t)timeout);
}

static inline void sleep_briefly(long nanoseconds)
{
    const long duration[] = { 0, nanoseconds };

    system_call(__NR_nanosleep, (uint64_t)duration, 0, 0, 0);
}

static inline void spin_pause(unsigned times)
{
    while (times--)
        __builtin_ia32_pause();
}
