/* Waiting for traced threads, and letting them go on.
 *
 * A stop is looked at but never collected. The kernel forgets a signal once its stop has been
 * collected, so a tracer that died at that moment would take the signal with it. */
#pragma once

#include "tracer/process/clock.h"
#include "tracer/process/procfs.h"

#include <signal.h>

enum stop_kind {
    STOP_NONE,
    STOP_SIGNAL,    /* `signal` is about to be delivered */
    STOP_EVENT,     /* `event` is a PTRACE_EVENT_ other than PTRACE_EVENT_STOP */
    STOP_INTERRUPT, /* we asked for it, or the thread is new, or was continued */
    STOP_GROUP,     /* job control */
    STOP_SYSCALL,
    STOP_UNTRACED, /* job control, in a child that was let go */
    STOP_EXITED,   /* `signal` is the exit status */
    STOP_KILLED,
};

struct stop {
    pid_t tid;
    uint8_t kind;
    int signal, event;
};

#define ANY_TASK 0

/* Both look only at tasks of the calling thread. The second gives up when the time is over, or
 * when the thread has died in a way that cannot be reported yet. */
struct stop stop_peek(pid_t tid);
struct stop stop_await(pid_t tid, uint64_t patience);

/* Takes the report of a stop or of an end, so that it is not given again. */
void stop_collect(pid_t tid);

/* Sleeps until a task has news, if SIGCHLD is blocked; at most for that long. */
void stop_sleep(uint64_t nanoseconds);

/* Stops a running thread, in such a way that its system call goes on afterwards. */
struct stop stop_interrupt(pid_t tid, uint64_t patience);

/* A few calls fail with EINTR when a tracer, or a signal that only a tracer sees, wakes them. This
 * has such a call made again. */
void stop_undo_interruption(pid_t tid);

/* As wait() will give it, for a thread that is stopped at PTRACE_EVENT_EXIT; false for another. */
bool stop_exit_status(pid_t tid, int *status);

void stop_resume(pid_t tid, int signal);

static inline bool stop_is_end(struct stop stop)
{
    return stop.kind == STOP_EXITED || stop.kind == STOP_KILLED;
}
