/* The agent: the code that runs inside the target, between its instructions.
 *
 * It can be entered anywhere: before the C library has started, in a signal handler, with any lock
 * held. So it calls no library, has no variables outside the shared memory, runs on a stack of its
 * own, and uses neither vector registers nor string instructions (the direction flag may be set).
 * No signal handler runs inside a hook: the tracer holds signals back until it ends. If a hook
 * faults on the program's memory, the tracer frees the thread's stripes and sends it to
 * `resume`; so read that memory before changing anything that must stay consistent.
 *
 * In a steered run (see force/force.h) every access is a HOOK_ACCESS or HOOK_STRING, but for a call
 * or jump through memory; every known call has its hooks, and no site is retired. A hook may block
 * before access_begin or after access_end, for as long as recorder_alive(). */
#pragma once

#include "probes/agent/abi.h"

#pragma GCC visibility push(hidden)

#define likely(condition)   __builtin_expect(!!(condition), 1)
#define unlikely(condition) __builtin_expect(!!(condition), 0)
#define HOT_INLINE          static inline __attribute__((always_inline))

extern struct agent_shared agent_shared;
extern const volatile struct agent_header agent_header;

/* entry.S calls these. */
void agent_before(struct agent_thread *thread, const struct hook *hook);
void agent_after(struct agent_thread *thread);
void agent_leave_signal(void *context);
void agent_trap(int signal, void *information, void *context);

/* access.c: the general way to record an access. */
void access_prepare(struct agent_thread *thread, const struct hook *hook);
void access_begin(struct agent_thread *thread);
void access_end(struct agent_thread *thread);

/* calls.c */
void call_enter(struct agent_thread *thread, const struct hook *hook);
void call_return(struct agent_thread *thread, const struct hook *hook);
void calls_settle(struct agent_thread *thread, const struct hook *hook);

/* shake.c: now and then, holds the thread for a moment. */
void shake_schedule(const struct hook *hook);

/* signals.c: drops the handlers that the thread has jumped out of. */
void signals_settle(struct agent_thread *thread);

static inline bool recorder_alive(void)
{
    return __atomic_load_n(&agent_shared.recorder, __ATOMIC_RELAXED) & RECORDER_ALIVE;
}

static inline void resume_at(struct agent_thread *thread, const struct hook *hook, int32_t way)
{
    *(volatile uint64_t *)&thread->resume = (uint64_t)hook + way;
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
}

/* `way` is the hook's `real` or `scratch`. */
static inline void run_instruction(struct agent_thread *thread, const struct hook *hook,
                                   int32_t way)
{
    thread->in_access = true;
    resume_at(thread, hook, way);
}

static inline uint32_t take_ticket(struct agent_thread *thread)
{
    thread->ticket = __atomic_add_fetch(&agent_shared.ticket, TICKET_STEP, __ATOMIC_SEQ_CST);
    return thread->ticket;
}

static inline uint32_t read_ticket(struct agent_thread *thread)
{
    thread->ticket = __atomic_load_n(&agent_shared.ticket, __ATOMIC_ACQUIRE) + 1;
    return thread->ticket;
}

static inline uint64_t operand_address(const struct agent_thread *thread, const struct hook *hook)
{
    uint64_t address = hook->displacement + thread->registers[hook->base] +
                       (thread->registers[hook->index] << hook->shift);

    if (likely(!(hook->flags & (HOOK_BIT_OFFSET | HOOK_ADDRESS_32 | HOOK_THREAD_LOCAL))))
        return address;
    if (hook->flags & HOOK_BIT_OFFSET) {
        unsigned unused = 64 - 8 * hook->size;
        int64_t bit = (int64_t)(thread->registers[hook->source] << unused) >> unused;

        address += (bit >> 3) & -(int64_t)hook->size;
    }
    if (hook->flags & HOOK_ADDRESS_32)
        address = (uint32_t)address;
    if (hook->flags & HOOK_THREAD_LOCAL) {
        uint64_t thread_pointer;

        __asm__ volatile("mov %%fs:0, %0" : "=r"(thread_pointer));
        address += thread_pointer;
    }
    return address;
}

/* One access of 1, 2, 4 or 8 bytes, as atomic as the program's own. */
HOT_INLINE uint64_t memory_read(uint64_t address, unsigned size)
{
    if (size == sizeof(uint64_t))
        return *(volatile uint64_t *)address;
    if (size == sizeof(uint32_t))
        return *(volatile uint32_t *)address;
    return size == 1 ? *(volatile uint8_t *)address : *(volatile uint16_t *)address;
}

HOT_INLINE void memory_write(uint64_t address, unsigned size, uint64_t value)
{
    if (size == sizeof(uint64_t))
        *(volatile uint64_t *)address = value;
    else if (size == sizeof(uint32_t))
        *(volatile uint32_t *)address = value;
    else if (size == 1)
        *(volatile uint8_t *)address = value;
    else
        *(volatile uint16_t *)address = value;
}

/* Reads no byte beyond `size`. */
static inline void memory_copy(void *to, uint64_t from, uint64_t size)
{
    for (uint64_t done = 0; done < size;) {
        unsigned step = sizeof(uint64_t);

        while (step > size - done)
            step /= 2;
        memory_write((uint64_t)to + done, step, memory_read(from + done, step));
        done += step;
    }
}

/* Called around each hook of a steered thread; force/ supplies them. */
void force_before(struct agent_thread *thread, const struct hook *hook);
void force_after(struct agent_thread *thread, const struct hook *hook);
