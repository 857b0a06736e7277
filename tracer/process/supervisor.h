/* Follows a launched program's threads and processes through ptrace, and passes their signals and
 * job control on unchanged. All calls come from one thread, which has SIGCHLD blocked. When that
 * thread ends, the kernel lets go of whatever still runs, without waking it. */
#pragma once

#include "trace/trace.h"
#include "tracer/process/launch.h"

struct supervisor;

struct task_id {
    pid_t pid, tid;
};

/* The task is stopped during each of these, unless it has been killed. */
struct supervisor_hooks {
    /* These two return whether to go on following the process. */
    bool (*image_started)(void *context, pid_t pid);
    bool (*forked)(void *context, pid_t child, struct task_id parent, bool shares_memory);
    void (*mappings_changed)(void *context, struct task_id task);
    void (*thread_started)(void *context, struct task_id task, pid_t parent_tid);
    /* With `replaced`, it ended by an exec, and its ID already names the new image. */
    void (*thread_ended)(void *context, struct task_id task, bool replaced);
    void (*image_ended)(void *context, pid_t pid);
    /* Returns the signal to deliver, or 0. */
    int (*signalled)(void *context, struct task_id task, int signal);
    /* The signal is about to kill the process. */
    void (*dying)(void *context, struct task_id task, int signal);
};

/* The program has been executed and has not run. With `mortal`, it dies if the thread does. */
struct supervisor *supervisor_start(const struct launch *launch, const struct signal_state *signals,
                                    bool mortal, const struct supervisor_hooks *hooks,
                                    void *context, GError **error);
void supervisor_free(struct supervisor *supervisor);

/* Deals with the stops that are waiting. Returns whether there were any. */
bool supervisor_poll(struct supervisor *supervisor);

pid_t supervisor_root(const struct supervisor *supervisor);
bool supervisor_root_is_stopped(const struct supervisor *supervisor);

/* ENDING_UNKNOWN while the first process runs. */
struct trace_ending supervisor_ending(const struct supervisor *supervisor);

/* The threads that are followed and have not ended (struct task_id), by process and thread ID. */
GArray *supervisor_tasks(const struct supervisor *supervisor);

/* Whether anything of the program but those threads may still act: a process that was let go, or
 * a task that is being born or is on its way out. */
bool supervisor_has_others(const struct supervisor *supervisor);

/* Kills every process of the program that we know of, and waits for those that are followed. */
void supervisor_kill(struct supervisor *supervisor);
