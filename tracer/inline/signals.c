/* The tracer sees each signal before the program does, and makes sure that a handler finds what it
 * would have found without us: the program's own registers and address, and no stripe held. A
 * signal that comes inside a hook is blocked, and the agent unblocks it as the hook ends. */
#include "tracer/inline/state.h"

#include "tracer/process/procfs.h"
#include "tracer/process/remote.h"

#include <signal.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <unistd.h>

enum disposition { DISPOSITION_DEFAULT, DISPOSITION_IGNORED, DISPOSITION_CAUGHT };

/* The C library keeps the first two for itself, and hides them in SIGRTMIN. */
enum { FIRST_REAL_TIME_SIGNAL = 32, KERNEL_RESTORER_FLAG = 0x04000000 };

static enum disposition disposition_of(pid_t tid, int signal)
{
    struct task_status status;

    if (!procfs_status(tid, &status) || status.ignored & SIGNAL_BIT(signal))
        return DISPOSITION_IGNORED;
    return status.caught & SIGNAL_BIT(signal) ? DISPOSITION_CAUGHT : DISPOSITION_DEFAULT;
}

static bool is_fault(const siginfo_t *information)
{
    int signal = information->si_signo;

    return information->si_code > 0 && (signal == SIGSEGV || signal == SIGBUS || signal == SIGFPE ||
                                        signal == SIGILL || signal == SIGSYS);
}

static bool ends_process_by_default(int signal)
{
    return signal != SIGCHLD && signal != SIGURG && signal != SIGWINCH && signal != SIGCONT &&
           signal != SIGSTOP && signal != SIGTSTP && signal != SIGTTIN && signal != SIGTTOU;
}

static uint64_t signal_mask(pid_t tid)
{
    uint64_t mask = 0;

    ptrace(PTRACE_GETSIGMASK, tid, sizeof mask, &mask);
    return mask;
}

static void set_signal_mask(pid_t tid, uint64_t mask)
{
    ptrace(PTRACE_SETSIGMASK, tid, sizeof mask, &mask);
}

/* Queued signals carry values, and must come in the order in which they were sent. */
static bool keeps_order(const struct logged_thread *thread, const siginfo_t *information)
{
    return thread->slot != IDLE_SLOT && information->si_signo >= FIRST_REAL_TIME_SIGNAL &&
           information->si_code < 0 && information->si_code != SI_TKILL;
}

static void note_arrival(struct logged_thread *thread, const siginfo_t *information)
{
    for (guint i = 0; i < thread->signals_resent->len; i++) {
        const siginfo_t *resent = &g_array_index(thread->signals_resent, siginfo_t, i);

        if (resent->si_signo == information->si_signo && resent->si_pid == information->si_pid &&
            resent->si_ptr == information->si_ptr) {
            g_array_remove_index(thread->signals_resent, i);
            return;
        }
    }
    g_array_append_val(thread->signals_due, *information);
}

static void put_oldest_first(struct logged_thread *thread, int signal)
{
    for (guint i = 0; i < thread->signals_due->len; i++) {
        if (g_array_index(thread->signals_due, siginfo_t, i).si_signo == signal) {
            ptrace(PTRACE_SETSIGINFO, thread->tid, NULL,
                   &g_array_index(thread->signals_due, siginfo_t, i));
            g_array_remove_index(thread->signals_due, i);
            return;
        }
    }
}

/* The kernel queues a blocked signal again, but behind the others. One that is sent to the thread
 * goes before all that wait for the process. */
static int defer(struct logged_thread *thread, const siginfo_t *information)
{
    int signal = information->si_signo;

    thread->state->deferred |= SIGNAL_BIT(signal);
    set_signal_mask(thread->tid, signal_mask(thread->tid) | SIGNAL_BIT(signal));
    if (!keeps_order(thread, information))
        return signal;
    g_array_append_val(thread->signals_resent, *information);
    return syscall(SYS_rt_tgsigqueueinfo, thread->pid, thread->tid, signal, information) ? signal
                                                                                         : 0;
}

static void end_deferral(struct logged_thread *thread)
{
    uint64_t deferred = thread->state->deferred;

    if (deferred)
        set_signal_mask(thread->tid, signal_mask(thread->tid) & ~deferred);
    thread->state->deferred = 0;
}

static void push_frame(struct agent_thread *state, struct signal_frame frame)
{
    if (state->signal_depth >= MAX_SIGNAL_DEPTH) {
        state->signal_depth = MAX_SIGNAL_DEPTH - 1;
        memmove(state->signals, state->signals + 1, state->signal_depth * sizeof frame);
    }
    state->signals[state->signal_depth++] = frame;
    state->context = record_tag(0, 0, RECORD_IN_SIGNAL);
    state->last_load[0] = UINT64_MAX;
}

static void show_original_address(struct logged_thread *thread, struct stopped_thread *stopped,
                                  bool is_caught)
{
    bool displaced;
    struct signal_frame frame = { .stack = registers_sp(&stopped->registers),
                                  .resume = registers_pc(&stopped->registers),
                                  .shown = original_address(stopped, &displaced) };

    if (is_caught && displaced &&
        (thread->slot == IDLE_SLOT || !host_hooks_signal_returns(thread->host)))
        frame.shown = frame.resume;
    if (is_caught && thread->slot != IDLE_SLOT)
        push_frame(thread->state, frame);
    registers_move(&stopped->registers, frame.shown, frame.stack);
}

/* A long string instruction may have done part of its work, and a hook its store. */
static void abandon_hook(struct inline_state *state, struct logged_thread *thread,
                         enum interruption interruption)
{
    struct agent_thread *shared = thread->state;
    bool has_run =
        interruption == INTERRUPTED_BY_US ? shared->in_access : shared->access.is_long_string;

    arena_free_stripes(&state->arena, thread->slot, has_run);
    shared->in_access = false;
    if (has_run && state->arena.recording)
        log_add(state, thread, (struct event){ .kind = EVENT_GAP, .length = 1, .site = NO_SITE });
}

static int deliver(struct inline_state *state, struct logged_thread *thread,
                   struct stopped_thread *stopped, siginfo_t *information, bool is_caught)
{
    uint64_t stopped_at = registers_pc(&stopped->registers);
    enum interruption interruption = interrupt_thread(stopped, is_fault(information));

    if (interruption == INTERRUPTED_IN_HOOK && (!is_caught || thread->slot == IDLE_SLOT))
        return information->si_signo;
    if (keeps_order(thread, information))
        note_arrival(thread, information);
    if (interruption == INTERRUPTED_IN_HOOK)
        return defer(thread, information);
    if (interruption != INTERRUPTED_CLEANLY)
        abandon_hook(state, thread, interruption);
    if (interruption != INTERRUPTED_BY_US)
        show_original_address(thread, stopped, is_caught);
    registers_set(thread->tid, &stopped->registers);
    end_deferral(thread);
    if (keeps_order(thread, information))
        put_oldest_first(thread, information->si_signo);
    if (is_fault(information) && (uint64_t)information->si_addr == stopped_at) {
        information->si_addr = (void *)registers_pc(&stopped->registers);
        ptrace(PTRACE_SETSIGINFO, thread->tid, NULL, information);
    }
    return interruption == INTERRUPTED_BY_US ? 0 : information->si_signo;
}

void signals_guard_breakpoints(const struct host *host, pid_t tid)
{
    const struct agent_header *agent = agent_header();
    const uint64_t action[] = { host->agent + agent->trap,
                                SA_SIGINFO | SA_ONSTACK | SA_RESTART | KERNEL_RESTORER_FLAG,
                                host->agent + agent->sigreturn, UINT64_MAX };
    int64_t result;

    if (!host->breakpoints->len || disposition_of(tid, SIGTRAP) != DISPOSITION_DEFAULT)
        return;

    uint64_t address = remote_scratch(tid, action, sizeof action, NULL);

    if (address)
        remote_syscall(tid, SYS_rt_sigaction,
                       (uint64_t[SYSCALL_ARGUMENTS]){ SIGTRAP, address, 0, sizeof(uint64_t) },
                       &result, NULL);
}

/* A trap in a thread that blocks SIGTRAP makes the kernel drop the handler, so it is put back. */
static bool took_breakpoint(struct inline_state *state, struct logged_thread *thread,
                            struct stopped_thread *stopped)
{
    const struct patch_plan *plan;
    const struct patch *patch = take_breakpoint(stopped, &plan);

    if (!patch)
        return false;
    registers_set(thread->tid, &stopped->registers);
    if (state->arena.recording) {
        retire_if_trapping_in_vain(state, plan, patch);
        signals_guard_breakpoints(thread->host, thread->tid);
    }
    return true;
}

static struct stopped_thread stopped_view(const struct logged_thread *thread)
{
    return (struct stopped_thread){
        .tid = thread->tid,
        .agent = agent_header(),
        .agent_address = thread->host->agent,
        .modules = thread->host->modules,
        .state = thread->state,
        .state_address = thread->state_address,
    };
}

int signal_arrived(struct inline_state *state, struct logged_thread *thread, int signal)
{
    struct stopped_thread stopped = stopped_view(thread);
    siginfo_t information;

    if (signal == SIGSTOP || !registers_get(thread->tid, &stopped.registers) ||
        ptrace(PTRACE_GETSIGINFO, thread->tid, NULL, &information) != 0)
        return signal;
    if (!registers_agent_state(&stopped.registers))
        return signal; /* it has executed another program since the recording stopped */
    if (signal == SIGTRAP && information.si_code == SI_KERNEL &&
        took_breakpoint(state, thread, &stopped))
        return 0;

    enum disposition disposition = disposition_of(thread->tid, signal);

    if (disposition == DISPOSITION_IGNORED ||
        (disposition == DISPOSITION_DEFAULT && !ends_process_by_default(signal)))
        return signal;
    return deliver(state, thread, &stopped, &information, disposition == DISPOSITION_CAUGHT);
}

void show_without_hooks(const struct logged_thread *thread, struct registers *registers)
{
    struct stopped_thread stopped = stopped_view(thread);
    bool displaced;

    stopped.registers = *registers;
    /* As a fault would: once out of the agent, and once out of the trampoline. */
    if (interrupt_thread(&stopped, false) == INTERRUPTED_IN_HOOK &&
        interrupt_thread(&stopped, true) == INTERRUPTED_BY_US)
        interrupt_thread(&stopped, true);
    *registers = stopped.registers;
    registers_move(registers, original_address(&stopped, &displaced), registers_sp(registers));
}
