/* The agent's part in signals. A handler is shown the address of the program's own instruction,
 * whose bytes a patch may have overwritten, so its return is led to the instruction's copy. All
 * of this works without the tracer, which may die while a handler runs. */
#include "probes/agent/agent.h"
#include "probes/agent/system.h"

#include <signal.h>
#include <ucontext.h>

enum {
    SMALLEST_SIGNAL_FRAME = 1024, /* with the red zone and the floating-point state */
    SIGSET_BYTES = 8,
};

static void set_signal_depth(struct agent_thread *thread, unsigned depth)
{
    thread->context = depth ? record_tag(0, 0, RECORD_IN_SIGNAL) : 0;
    __atomic_store_n(&thread->signal_depth, depth, __ATOMIC_RELEASE);
}

static void find_handler_stack(struct signal_frame *frame, uint64_t stack)
{
    stack_t alternate = { 0 };

    system_call(__NR_sigaltstack, 0, (uint64_t)&alternate, 0, 0);

    uint64_t lowest = (uint64_t)alternate.ss_sp;

    frame->lowest = 0;
    frame->beyond = frame->stack - SMALLEST_SIGNAL_FRAME;
    if (stack - lowest < alternate.ss_size && frame->stack - lowest >= alternate.ss_size) {
        frame->lowest = lowest;
        frame->beyond = lowest + alternate.ss_size;
    }
}

void signals_settle(struct agent_thread *thread)
{
    uint64_t stack = thread->registers[REGISTER_RSP];
    unsigned depth = thread->signal_depth;

    for (; depth; depth--) {
        struct signal_frame *frame = &thread->signals[depth - 1];

        if (!frame->beyond)
            find_handler_stack(frame, stack);
        if (stack >= frame->lowest && stack < frame->beyond)
            break;
    }
    set_signal_depth(thread, depth);
}

static uint64_t copy_in(const struct detour_table *table, uint64_t address)
{
    const struct detour *detours = (const void *)((const char *)table + table->detours);

    for (uint32_t low = 0, high = table->count; low < high;) {
        uint32_t middle = low + (high - low) / 2;
        uint64_t original = table->origin + detours[middle].original;

        if (original == address)
            return (uint64_t)table + detours[middle].copy;
        if (original < address)
            low = middle + 1;
        else
            high = middle;
    }
    return 0;
}

/* 0 if the instruction at `address` still runs in place. */
static uint64_t copy_of(uint64_t address)
{
    uint64_t copy = 0;

    for (const struct detour_table *table = agent_header.tables; table && !copy;
         table = table->next)
        copy = copy_in(table, address);
    return copy;
}

static struct agent_thread *current_thread(void)
{
    struct agent_thread *thread;
    uint32_t magic;

    __asm__ volatile("mov %%gs:%c1, %0" : "=r"(magic) : "i"(THREAD_MAGIC));
    if (magic != AGENT_MAGIC)
        return NULL;
    __asm__ volatile("mov %%gs:%c1, %0" : "=r"(thread) : "i"(THREAD_SELF));
    return thread;
}

/* False if the tracer has left no frame for this handler. */
static bool pop_frame(struct agent_thread *thread, uint64_t stack, uint64_t *shown,
                      uint64_t *resume)
{
    for (unsigned depth = thread->signal_depth; depth--;) {
        const struct signal_frame *frame = &thread->signals[depth];

        if (frame->stack == stack) {
            *shown = frame->shown;
            *resume = frame->resume;
            thread->last_load[0] = UINT64_MAX;
            set_signal_depth(thread, depth);
            return true;
        }
    }
    return false;
}

void agent_leave_signal(void *context)
{
    greg_t *registers = ((ucontext_t *)context)->uc_mcontext.gregs;
    struct agent_thread *thread = current_thread();
    uint64_t shown = 0, resume = 0;
    bool known = thread && pop_frame(thread, registers[REG_RSP], &shown, &resume);

    /* Without the recorder, a table may belong to a library that has gone. */
    if (shown != (uint64_t)registers[REG_RIP])
        resume = known || recorder_alive() ? copy_of(registers[REG_RIP]) : 0;
    if (resume)
        registers[REG_RIP] = (greg_t)resume;
}

/* The handler of SIGTRAP. While the tracer lives, it takes our breakpoints itself. */
void agent_trap(int signal, void *information, void *context)
{
    greg_t *registers = ((ucontext_t *)context)->uc_mcontext.gregs;
    bool is_breakpoint = ((const siginfo_t *)information)->si_code == SI_KERNEL;
    uint64_t copy = is_breakpoint ? copy_of(registers[REG_RIP] - 1) : 0;
    static const uint64_t default_action[4];

    if (copy) {
        registers[REG_RIP] = (greg_t)copy;
        return;
    }
    system_call(__NR_rt_sigaction, signal, (uint64_t)default_action, 0, SIGSET_BYTES);
    system_call(__NR_tkill, system_call(__NR_gettid, 0, 0, 0, 0), signal, 0, 0);
}
