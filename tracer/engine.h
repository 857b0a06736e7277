/* A way of getting events out of a process. The recording loop owns the process and the trace;
 * an engine owns its probes. */
#pragma once

#include "trace/trace.h"

#include <sys/types.h>

struct recorder;
struct target;

/* `state` is what `open` returned. A callback that an engine does not need may be NULL. */
struct engine {
    const char *name;
    enum trace_engine id;
    bool follows_children;

    /* Fails, before any program is started, if this machine or user cannot use the engine. */
    void *(*open)(GError **error);

    /* A process has a new image and is stopped before its first instruction, or it was attached
     * to and runs. */
    bool (*image_started)(void *state, struct recorder *recorder, struct target *target, pid_t pid,
                          GError **error);

    /* Code was mapped or unmapped. Thread `tid` of a launched program is stopped, and none of
     * the new code has run; `tid` is 0 for a process that was attached to. */
    bool (*modules_changed)(void *state, pid_t pid, pid_t tid, GError **error);

    /* The new task is stopped before its first instruction. */
    void (*thread_started)(void *state, pid_t pid, pid_t tid, pid_t parent_tid);
    void (*forked)(void *state, pid_t child, pid_t parent_tid, bool shares_memory);
    void (*thread_ended)(void *state, pid_t pid, pid_t tid);

    /* Thread `tid` is stopped, about to get `signal`. Returns the signal to deliver, or 0. */
    int (*signalled)(void *state, pid_t pid, pid_t tid, int signal);

    /* Moves what has happened into the recorder. Returns how many events that was. */
    size_t (*drain)(void *state);

    /* Ends the recording; the target may still run, and must come to no harm. */
    void (*stop)(void *state);
    void (*close)(void *state);
};

extern const struct engine uprobe_engine, inline_engine;
