/* A few things that a program does to itself cannot be hidden from it. Its user is told. */
#include "tracer/inline/footprint.h"
#include "tracer/inline/state.h"
#include "tracer/process/stop.h"

#include <linux/seccomp.h>
#include <sys/wait.h>

/* Strict mode kills with SIGKILL and a filter with SIGSYS. Since Linux 5.17 either leaves the
 * thread in a mode of its own, which is neither. */
static bool was_killed_by_seccomp(pid_t tid, int signal)
{
    struct task_status status;

    if ((signal != SIGKILL && signal != SIGSYS) || !procfs_status(tid, &status))
        return false;
    return status.seccomp_mode != SECCOMP_MODE_DISABLED &&
           (signal == SIGSYS || status.seccomp_mode != SECCOMP_MODE_FILTER);
}

static bool is_in_agents_call(const struct host *host, const struct registers *registers)
{
    return registers_syscall(registers) >= 0 &&
           registers_pc(registers) - host->agent < agent_header()->size;
}

void fate_explain(struct inline_state *state, const struct logged_thread *thread,
                  const struct registers *registers)
{
    int status;

    if (!stop_exit_status(thread->tid, &status))
        return;
    if (WIFSIGNALED(status) && is_in_agents_call(thread->host, registers) &&
        was_killed_by_seccomp(thread->tid, WTERMSIG(status)))
        recorder_caveat(state->recorder, CAVEAT_DISTURBED, 1,
                        "The program's seccomp sandbox killed it for a system call that the "
                        "inline engine made; turn the sandbox off, or use --engine uprobe.");
    if (thread->tid != thread->pid)
        return;
    footprint_check_locking(thread->host, thread->tid, state->recorder);
    if (status != 0)
        footprint_explain_failure(thread->host, thread->tid, state->recorder);
}
