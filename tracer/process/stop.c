#include "tracer/process/stop.h"

#include <errno.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <sys/wait.h>

enum {
    WAIT_FLAGS = WEXITED | WSTOPPED | WNOHANG | __WALL | __WNOTHREAD,
    SYSCALL_TRAP = SIGTRAP | 0x80,
    EVENT_SHIFT = 8,
    SIGNAL_MASK = 0xff,
};

static enum stop_kind trap_kind(int signal, int event)
{
    if (event == PTRACE_EVENT_STOP)
        return signal == SIGTRAP ? STOP_INTERRUPT : STOP_GROUP;
    if (event)
        return STOP_EVENT;
    return signal == SYSCALL_TRAP ? STOP_SYSCALL : STOP_SIGNAL;
}

struct stop stop_peek(pid_t tid)
{
    siginfo_t info = { 0 };

    if (waitid(tid == ANY_TASK ? P_ALL : P_PID, tid, &info, WAIT_FLAGS | WNOWAIT) != 0 ||
        info.si_pid == 0)
        return (struct stop){ .tid = tid };

    struct stop stop = { .tid = info.si_pid,
                         .signal = info.si_status & SIGNAL_MASK,
                         .event = info.si_status >> EVENT_SHIFT };
    if (info.si_code == CLD_TRAPPED)
        stop.kind = trap_kind(stop.signal, stop.event);
    else if (info.si_code == CLD_STOPPED)
        stop.kind = STOP_UNTRACED;
    else
        stop.kind = info.si_code == CLD_EXITED ? STOP_EXITED : STOP_KILLED;
    return stop;
}

void stop_collect(pid_t tid)
{
    siginfo_t info;

    waitid(P_PID, tid, &info, WAIT_FLAGS);
}

static bool child_signal_within(uint64_t nanoseconds)
{
    struct timespec span = clock_span(nanoseconds);
    sigset_t child;

    sigemptyset(&child);
    sigaddset(&child, SIGCHLD);
    return sigtimedwait(&child, NULL, &span) == SIGCHLD;
}

void stop_sleep(uint64_t nanoseconds)
{
    child_signal_within(nanoseconds);
}

/* A dead leader is not reported before its other threads have been collected. */
static bool is_gone(pid_t tid)
{
    struct task_status status;

    return !procfs_status(tid, &status) || status.state == 'Z' || status.tracer == 0;
}

struct stop stop_await(pid_t tid, uint64_t patience)
{
    uint64_t start = clock_now();

    for (;;) {
        struct stop stop = stop_peek(tid);

        if (stop.kind != STOP_NONE || clock_now() - start > patience)
            return stop;
        if (!child_signal_within(MILLISECOND) && is_gone(tid))
            return stop_peek(tid);
    }
}

struct stop stop_interrupt(pid_t tid, uint64_t patience)
{
    struct stop stop = stop_peek(tid);

    if (stop.kind != STOP_NONE || ptrace(PTRACE_INTERRUPT, tid, NULL, NULL) != 0)
        return stop;
    stop = stop_await(tid, patience);
    if (stop.kind == STOP_INTERRUPT)
        stop_undo_interruption(tid);
    return stop;
}

/* The calls that signal(7) lists as failing after a stop. None has had an effect by then. */
static bool fails_when_woken(long call)
{
    static const long calls[] = {
        SYS_epoll_wait,   SYS_epoll_pwait,    SYS_epoll_pwait2, SYS_semop,   SYS_semtimedop,
        SYS_io_getevents, SYS_io_uring_enter, SYS_accept,       SYS_accept4, SYS_rt_sigtimedwait,
        SYS_read,         SYS_readv,          SYS_recvfrom,     SYS_recvmsg, SYS_recvmmsg,
        SYS_write,        SYS_writev,         SYS_sendto,       SYS_sendmsg,
    };

    for (size_t i = 0; i < G_N_ELEMENTS(calls); i++)
        if (calls[i] == call)
            return true;
    return false;
}

void stop_undo_interruption(pid_t tid)
{
    struct registers registers;

    if (registers_get(tid, &registers) && registers_result(&registers) == -EINTR &&
        fails_when_woken(registers_syscall(&registers))) {
        registers_ask_restart(&registers);
        registers_set(tid, &registers);
    }
}

bool stop_exit_status(pid_t tid, int *status)
{
    unsigned long message;

    if (stop_peek(tid).event != PTRACE_EVENT_EXIT ||
        ptrace(PTRACE_GETEVENTMSG, tid, NULL, &message) != 0)
        return false;
    *status = (int)message;
    return true;
}

void stop_resume(pid_t tid, int signal)
{
    ptrace(PTRACE_CONT, tid, NULL, (void *)(intptr_t)signal);
}
