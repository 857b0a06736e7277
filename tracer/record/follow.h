/* Passes what the supervisor sees of a launched program on to the recorder and the engine. */
#pragma once

#include "tracer/record/session.h"

/* The context of follow_hooks. */
struct follower {
    struct session session;
    struct supervisor *supervisor;
    unsigned crashes;
    bool start_failed; /* the program has not run, and is to be killed */
};

extern const struct supervisor_hooks follow_hooks;

/* Writes the stacks of every thread of process `pid`, or with 0 of the whole program, into the
 * trace. That of thread `first`, if any, leads. */
void follow_take_stacks(struct follower *follower, pid_t pid, pid_t first,
                        enum stack_moment moment);
