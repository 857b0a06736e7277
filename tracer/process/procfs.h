/* What /proc tells of a thread. It may end at any moment, so everything here can come up empty. */
#pragma once

#include "trace/error.h"
#include "tracer/x86/thread/registers.h"

#define SIGNAL_BIT(signal) (UINT64_C(1) << ((signal)-1))

struct task_status {
    char state; /* 'R', 'S', 'Z' and so on */
    pid_t pid, tracer;
    uid_t uid, effective_uid;
    gid_t effective_gid;
    bool no_new_privileges;
    uint64_t pending, ignored, caught; /* of SIGNAL_BIT()s */
    uint8_t seccomp_mode;
    uint32_t seccomp_filters;
    uint64_t mapped_bytes, locked_bytes;
    uint64_t switches; /* how often it has left a processor */
};

/* The system call that a thread is blocked in. */
struct blocked_call {
    long number;
    uint64_t arguments[SYSCALL_ARGUMENTS];
    uint64_t sp, pc;
};

/* One of the thread's files, or the target of one of its links; NULL on failure, with errno set.
 * The caller frees it. `size` may be NULL. */
char *procfs_read(pid_t tid, const char *name, size_t *size);
char *procfs_link(pid_t tid, const char *name);

/* A file of NUL-separated words, such as "cmdline". Never NULL. */
char **procfs_words(pid_t tid, const char *name);

char *procfs_name(pid_t tid);
bool procfs_status(pid_t tid, struct task_status *status);
bool procfs_blocked_call(pid_t tid, struct blocked_call *call);

/* The soft limit that /proc/PID/limits calls "Max NAME", or RLIM_INFINITY. */
uint64_t procfs_limit(pid_t tid, const char *name);

/* An entry of the auxiliary vector, or 0. */
uint64_t procfs_auxv(pid_t tid, uint64_t type);

/* Arrays of pid_t: the threads of a process, and the children of one thread. */
GArray *procfs_threads(pid_t pid);
GArray *procfs_children(pid_t tid);

/* The process's ID, unless its first thread has ended before the others; 0 if all have. */
pid_t procfs_live_thread(pid_t pid);

/* As wait() gives it, for a process that has ended and is not our child. */
bool procfs_exit_status(pid_t pid, int pidfd, int *status);
