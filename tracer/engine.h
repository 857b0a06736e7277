/* A way of getting events out of a process. The recording loop owns the process and the trace;
 * an engine owns its probes. Every callback runs on the thread that traces the program. */
#pragma once

#include "tracer/recorder.h"

struct registers;

/* Lists of const struct loaded_module *. A module of `removed` is gone already. */
struct module_change {
    const GPtrArray *added, *removed;
};

/* `state` is what `open` returned. Only `open`, `drain` and `close` may not be NULL. */
struct engine {
    const char *name;
    enum trace_engine id;
    bool follows_children;
    bool attaches; /* can record a process that is never stopped for it */

    /* Fails, before any program is started, if this machine or user cannot use the engine.
     * `settings` is the one of struct record_options. */
    void *(*open)(void *settings, GError **error);

    /* A process has a new image and is stopped before its first instruction, or it was attached
     * to and runs. Its other threads have ended. `modules_changed` follows. */
    bool (*image_started)(void *state, struct recorder *recorder, pid_t pid, GError **error);

    /* Code was mapped or unmapped. Thread `tid` is stopped, though others may run, and none of the
     * new code has run. `tid` is 0 if the change was found by polling: then nothing is stopped. */
    bool (*modules_changed)(void *state, pid_t pid, pid_t tid, struct module_change change,
                            GError **error);

    /* The new task is stopped before its first instruction, and its parent within the call. A
     * child has its parent's modules. One that is not `followed` is let go after this callback,
     * and must run unharmed without the engine. */
    void (*thread_started)(void *state, pid_t pid, pid_t tid, pid_t parent_tid);
    void (*forked)(void *state, pid_t child, pid_t parent_tid, bool shares_memory, bool followed);

    /* The thread runs no more code, or its image has been replaced, or it is let go. Hand over its
     * last events: after this, its ID may name another thread. */
    void (*thread_ended)(void *state, pid_t pid, pid_t tid);

    /* The same for a whole image, after `thread_ended` for each of its threads. */
    void (*image_ended)(void *state, pid_t pid);

    /* Thread `tid` is stopped, about to get `signal`. Returns the signal to deliver, or 0. */
    int (*signalled)(void *state, pid_t pid, pid_t tid, int signal);

    /* For a stack that is being taken: if the thread is inside a probe, turns `registers` into
     * the program's own. It changes nothing in the process, and is also called after `stop`. */
    void (*leave_probe)(void *state, pid_t pid, pid_t tid, struct registers *registers);

    /* Moves what has happened into the recorder. Returns how many events that was. The loop
     * sleeps for up to a millisecond after a call that moved few. */
    size_t (*drain)(void *state);

    /* Ends the recording; the target may still run, and must come to no harm. One `drain` follows,
     * and after that only `signalled` and `close`. */
    void (*stop)(void *state);
    void (*close)(void *state);
};

extern const struct engine uprobe_engine, inline_engine;
