/* Threads are examined one after another, so one pass proves nothing: the last may have woken the
 * first. If a second pass finds that none has been on a processor since, there was a moment at
 * which all slept. That is a deadlock if each waits for another of them and for nothing else. */
#include "tracer/process/hang.h"

#include "tracer/process/maps.h"
#include "tracer/process/remote.h"
#include "tracer/process/stop.h"

#include <linux/futex.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <unistd.h>

#define ASLEEP_PATIENCE SECOND
#define TIMER_RECHECK   (3 * SECOND) /* longer, since asking wakes a thread */

enum { GLIBC_SIGCANCEL = 32, GLIBC_SIGSETXID = 33 };

/* What ends a wait. */
enum wait { WAIT_TIME, WAIT_OUTSIDE, WAIT_CHILD, WAIT_FUTEX };

static enum wait futex_wait(const struct blocked_call *call)
{
    enum { OPERATION = 1, TIMEOUT = 3 };
    int command = (int)call->arguments[OPERATION] & FUTEX_CMD_MASK;
    bool waits = command == FUTEX_WAIT || command == FUTEX_WAIT_BITSET ||
                 command == FUTEX_LOCK_PI || command == FUTEX_LOCK_PI2 ||
                 command == FUTEX_WAIT_REQUEUE_PI;

    return waits && !call->arguments[TIMEOUT] ? WAIT_FUTEX : WAIT_TIME;
}

static enum wait outside_unless(bool timed)
{
    return timed ? WAIT_TIME : WAIT_OUTSIDE;
}

static enum wait kind_of_wait(const struct blocked_call *call)
{
    const uint64_t *argument = call->arguments;

    switch (call->number) {
    case SYS_futex:
        return futex_wait(call);
    case SYS_wait4:
    case SYS_waitid:
        return WAIT_CHILD;
    case SYS_poll:
        return outside_unless((int)argument[2] >= 0);
    case SYS_epoll_wait:
    case SYS_epoll_pwait:
        return outside_unless((int)argument[3] >= 0);
    case SYS_ppoll:
    case SYS_rt_sigtimedwait:
        return outside_unless(argument[2]);
    case SYS_epoll_pwait2:
    case SYS_semtimedop:
        return outside_unless(argument[3]);
    case SYS_select:
    case SYS_pselect6:
        return outside_unless(argument[4]);
    case SYS_read: /* waiting for the user to type is no hang */
        return outside_unless(argument[0] == STDIN_FILENO && isatty(STDIN_FILENO));
    case SYS_pause:
    case SYS_rt_sigsuspend:
    case SYS_readv:
    case SYS_write:
    case SYS_writev:
    case SYS_accept:
    case SYS_accept4:
    case SYS_recvfrom:
    case SYS_recvmsg:
    case SYS_flock:
    case SYS_semop:
    case SYS_msgrcv:
        return WAIT_OUTSIDE;
    default:
        return WAIT_TIME;
    }
}

/* 0 unless all sleep without a time-out. */
static uint64_t sleep_fingerprint(const GArray *tasks)
{
    uint64_t fingerprint = 0;

    for (guint i = 0; i < tasks->len; i++) {
        pid_t tid = g_array_index(tasks, struct task_id, i).tid;
        struct blocked_call call;
        struct task_status status;

        if (!procfs_blocked_call(tid, &call) || kind_of_wait(&call) == WAIT_TIME ||
            !procfs_status(tid, &status) || status.state != 'S')
            return 0;
        fingerprint += tid + status.switches;
    }
    return fingerprint;
}

/* pthread_join waits on private memory without saying so. */
static bool futex_is_private(pid_t tid, const struct blocked_call *call)
{
    if (call->arguments[1] & FUTEX_PRIVATE_FLAG)
        return true;

    g_autoptr(GArray) maps = maps_read(tid, NULL);
    const struct mapping *mapping = maps ? maps_find(maps, call->arguments[0]) : NULL;
    return mapping && !mapping->shared;
}

/* A handler for a fault does not count: a sleeping program causes none. */
static bool handles_signals(pid_t tid)
{
    const uint64_t own = SIGNAL_BIT(SIGSEGV) | SIGNAL_BIT(SIGBUS) | SIGNAL_BIT(SIGILL) |
                         SIGNAL_BIT(SIGFPE) | SIGNAL_BIT(SIGTRAP) | SIGNAL_BIT(SIGABRT) |
                         SIGNAL_BIT(SIGSYS) | SIGNAL_BIT(SIGPIPE) | SIGNAL_BIT(GLIBC_SIGCANCEL) |
                         SIGNAL_BIT(GLIBC_SIGSETXID);
    struct task_status status;

    return !procfs_status(tid, &status) || status.caught & ~own;
}

static bool waits_within_program(pid_t tid, bool *on_futex)
{
    struct blocked_call call;

    if (!procfs_blocked_call(tid, &call))
        return false;
    enum wait wait = kind_of_wait(&call);
    *on_futex |= wait == WAIT_FUTEX;
    return wait == WAIT_CHILD ||
           (wait == WAIT_FUTEX && futex_is_private(tid, &call) && !handles_signals(tid));
}

/* /proc does not show alarm() and setitimer(), so the process itself is asked. */
static bool may_have_alarm(pid_t tid)
{
    struct itimerval timer = { 0 };
    int64_t result = -1;

    if (stop_interrupt(tid, SECOND).kind != STOP_INTERRUPT)
        return true;
    uint64_t scratch = remote_scratch(tid, &timer, sizeof(timer), NULL);
    const uint64_t arguments[SYSCALL_ARGUMENTS] = { ITIMER_REAL, scratch };
    bool known = scratch && remote_syscall(tid, SYS_getitimer, arguments, &result, NULL) &&
                 result == 0 && remote_read(tid, scratch, &timer, sizeof(timer), NULL);
    stop_resume(tid, 0);
    return !known || timerisset(&timer.it_value);
}

static bool may_have_timer(const GArray *tasks)
{
    pid_t examined = 0;

    for (guint i = 0; i < tasks->len; i++) {
        struct task_id task = g_array_index(tasks, struct task_id, i);

        if (task.pid == examined)
            continue;
        examined = task.pid;
        g_autofree char *timers = procfs_read(task.tid, "timers", NULL);
        if ((timers && *timers) || may_have_alarm(task.tid))
            return true;
    }
    return false;
}

static bool is_deadlock(struct hang_watch *watch, const GArray *tasks)
{
    bool on_futex = false; /* waiting for children alone forms no cycle */

    if (clock_now() < watch->timer_due)
        return false;
    for (guint i = 0; i < tasks->len; i++)
        if (!waits_within_program(g_array_index(tasks, struct task_id, i).tid, &on_futex))
            return false;
    if (!on_futex || sleep_fingerprint(tasks) != watch->fingerprint)
        return false;
    if (!may_have_timer(tasks))
        return true;
    watch->timer_due = clock_now() + TIMER_RECHECK;
    return false;
}

enum hang hang_look(struct hang_watch *watch, const struct supervisor *supervisor)
{
    g_autoptr(GArray) tasks = supervisor_tasks(supervisor);
    uint64_t fingerprint = supervisor_has_others(supervisor) ? 0 : sleep_fingerprint(tasks);

    if (fingerprint == 0 || fingerprint != watch->fingerprint) {
        watch->fingerprint = fingerprint;
        watch->asleep_since = clock_now();
        return HANG_NONE;
    }
    if (is_deadlock(watch, tasks))
        return HANG_DEADLOCK;
    return clock_now() - watch->asleep_since > ASLEEP_PATIENCE ? HANG_ASLEEP : HANG_NONE;
}
