/* Stepping a thread out of a hook would be simpler, but a step costs as much as thousands of hooks,
 * and a tracer that dies while it steps kills the target. Instead each stretch of a trampoline and
 * of probes/agent/entry.S can be undone or finished from outside. */
#include "tracer/x86/patch/interrupt.h"

#include <sys/ptrace.h>

enum { ARITHMETIC_FLAGS = 0xd5, OVERFLOW_FLAG = 0x800 };

static const struct mark *mark_at(const struct stopped_thread *thread, uint64_t address,
                                  const struct patched_module **module)
{
    for (guint i = 0; i < thread->modules->len; i++) {
        *module = &g_array_index(thread->modules, struct patched_module, i);
        if (address - (*module)->place.area < (*module)->plan->code->len)
            return patch_plan_mark_at((*module)->plan, address - (*module)->place.area);
    }
    return NULL;
}

static const struct patch *patch_at(const struct stopped_thread *thread, uint64_t address,
                                    enum patch_kind kind, const struct patched_module **module)
{
    for (guint i = 0; i < thread->modules->len; i++) {
        *module = &g_array_index(thread->modules, struct patched_module, i);

        const struct patch *patch =
            patch_plan_patch_at((*module)->plan, address - (*module)->place.bias);

        if (patch && patch->kind == kind)
            return patch;
    }
    return NULL;
}

static uint64_t stack_word(const struct stopped_thread *thread, unsigned index)
{
    return ptrace(PTRACE_PEEKDATA, thread->tid,
                  thread->registers.raw.rsp + index * sizeof(uint64_t), NULL);
}

static bool is_in_place(const struct stopped_thread *thread, const struct patch *patch,
                        struct placement place)
{
    long found = ptrace(PTRACE_PEEKTEXT, thread->tid, place.bias + patch->address, NULL);
    uint8_t expected[JUMP_BYTES];

    return !memcmp(&found, expected, patch_encode(patch, place, expected));
}

static void restore_flags(struct user_regs_struct *raw, uint64_t saved)
{
    raw->eflags &= ~(uint64_t)(ARITHMETIC_FLAGS | OVERFLOW_FLAG);
    raw->eflags |= (saved >> SAVED_FLAGS_SHIFT & ARITHMETIC_FLAGS) |
                   (saved & SAVED_OVERFLOW ? OVERFLOW_FLAG : 0);
}

static void finish_hook(struct stopped_thread *thread)
{
    struct user_regs_struct *raw = &thread->registers.raw;
    unsigned long long *by_number[] = {
        &raw->rax, &raw->rcx, &raw->rdx, &raw->rbx, &raw->rsp, &raw->rbp, &raw->rsi, &raw->rdi,
        &raw->r8,  &raw->r9,  &raw->r10, &raw->r11, &raw->r12, &raw->r13, &raw->r14, &raw->r15,
    };

    for (size_t i = 0; i < G_N_ELEMENTS(by_number); i++)
        *by_number[i] = thread->state->registers[i];
    restore_flags(raw, thread->state->flags);
    raw->rip = thread->state->resume;
    raw->orig_rax = -1; /* or the kernel may take the program's %rax for a call to restart */
}

/* Back to the start of the hook's entry, which follows the struct. */
static void undo_agent_entry(struct stopped_thread *thread, bool flags_saved)
{
    struct user_regs_struct *raw = &thread->registers.raw;

    if (flags_saved)
        restore_flags(raw, raw->rax);
    raw->rip = raw->rcx + sizeof(struct hook);
    raw->rcx = stack_word(thread, 0);
    raw->rax = stack_word(thread, 1);
    raw->rsp += ENTRY_FRAME;
}

static enum interruption leave_agent(struct stopped_thread *thread, uint64_t at, bool fault)
{
    const struct agent_header *agent = thread->agent;
    struct user_regs_struct *raw = &thread->registers.raw;
    bool on_own_stack = raw->rsp - thread->state_address <= THREAD_BYTES;

    if (at == agent->thread_tested && fault) { /* the program has taken %gs for itself */
        raw->rip = thread->agent_address + agent->off;
        return INTERRUPTED_BY_US;
    }
    if (at < agent->off) {
        undo_agent_entry(thread, at >= agent->flags_saved);
        return INTERRUPTED_CLEANLY;
    }
    if (at < agent->committed || (at >= agent->hooks_end && !on_own_stack))
        return INTERRUPTED_CLEANLY; /* these use only the program's stack */
    if (!fault && (at < agent->leaving || at >= agent->hooks_end || thread->state->in_access))
        return INTERRUPTED_IN_HOOK;
    finish_hook(thread);
    return fault ? INTERRUPTED_BY_US : INTERRUPTED_CLEANLY;
}

static enum interruption leave_trampoline(struct stopped_thread *thread, bool fault)
{
    struct user_regs_struct *raw = &thread->registers.raw;
    const struct patched_module *module;
    const struct patch *island = patch_at(thread, raw->rip, PATCH_ISLAND, &module);

    /* Once the recording has stopped, nobody says if its library is unloaded. */
    if (island && is_in_place(thread, island, module->place))
        raw->rip = module->place.area + island->target;

    const struct mark *mark = mark_at(thread, raw->rip, &module);

    if (!mark || (mark->kind == MARK_CLEAN && !(fault && mark->restart)))
        return INTERRUPTED_CLEANLY;
    if (mark->kind == MARK_HELD && !fault)
        return INTERRUPTED_IN_HOOK;
    if (mark->kind == MARK_ENTERING)
        raw->rcx = stack_word(thread, 0);
    raw->rsp += mark->pushed;
    raw->rip = module->place.area + mark->restart;
    if (fault && mark->pushed == ENTRY_FRAME) { /* the stack has room for the program only */
        raw->rip += SWITCH_BYTES;
        return INTERRUPTED_BY_US;
    }
    return mark->kind == MARK_HELD ? INTERRUPTED_ACCESS : INTERRUPTED_CLEANLY;
}

enum interruption interrupt_thread(struct stopped_thread *thread, bool fault)
{
    uint64_t in_agent = thread->registers.raw.rip - thread->agent_address;
    enum interruption interruption =
        in_agent < thread->agent->size ? leave_agent(thread, in_agent, fault) : INTERRUPTED_CLEANLY;

    return interruption == INTERRUPTED_CLEANLY ? leave_trampoline(thread, fault) : interruption;
}

uint64_t original_address(const struct stopped_thread *thread, bool *displaced)
{
    const struct user_regs_struct *raw = &thread->registers.raw;
    const struct patched_module *module;
    const struct mark *mark = mark_at(thread, raw->rip, &module);

    *displaced = false;
    if (!mark || !mark->original)
        return raw->rip;
    /* The kernel may step back into a system call, which is then displaced itself. */
    *displaced = patch_plan_displaces(module->plan, mark->original) ||
                 registers_syscall(&thread->registers) >= 0;
    return module->place.bias + mark->original;
}

const struct patch *take_breakpoint(struct stopped_thread *thread, const struct patch_plan **plan)
{
    const struct patched_module *module;
    const struct patch *patch =
        patch_at(thread, thread->registers.raw.rip - 1, PATCH_BREAKPOINT, &module);

    if (patch) {
        thread->registers.raw.rip = module->place.area + patch->target;
        *plan = module->plan;
    }
    return patch;
}

uint64_t registers_agent_state(const struct registers *registers)
{
    return registers->raw.gs_base;
}

void registers_set_agent_state(struct registers *registers, uint64_t address)
{
    registers->raw.gs_base = address;
}

uint64_t registers_thread_pointer(const struct registers *registers)
{
    return registers->raw.fs_base;
}

uint64_t cycle_counter(void)
{
    return __builtin_ia32_rdtsc();
}
