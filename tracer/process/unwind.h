/* The return addresses on another process's stacks. */
#pragma once

#include "tracer/process/supervisor.h"

struct call_chain {
    struct task_id task;
    /* Of uint64_t, innermost first. Each lies within its instruction: a caller's, in the call. */
    GArray *addresses;
};

struct registers;

/* Lets an engine move a thread that is inside a probe back to the program's own code. */
struct unwind_fixup {
    void (*leave_probe)(void *state, pid_t pid, pid_t tid, struct registers *registers);
    void *state;
};

/* For threads (struct task_id) that the calling thread traces. It stops them all, and leaves their
 * stops to the supervisor. Returns an array of struct call_chain. */
GArray *unwind_traced(const GArray *tasks, struct unwind_fixup fixup);

/* For a process that nobody traces: each thread in turn is stopped for a moment. */
GArray *unwind_untraced(pid_t pid, GError **error);
