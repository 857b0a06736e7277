/* One way on from a load, as the search for a wait follows it. */
#pragma once

#include "tracer/x86/symbolic.h"
#include "tracer/x86/waits.h"

enum { DEEPEST_CALLS = 8, MOST_DECISIONS = 4 };

struct position {
    uint32_t function, step;
};

enum path_stage {
    STAGE_LEAD_IN, /* before the load */
    STAGE_IN_CALL, /* inside the call that stands for it */
    STAGE_AFTER,
};

struct path {
    struct position at, start; /* `start` is the load or its call */
    struct position returns[DEEPEST_CALLS];
    struct formula place;                     /* the address that was loaded */
    struct formula decisions[MOST_DECISIONS]; /* booleans on the loaded value that hold */
    uint32_t cost;
    uint8_t stage, depth, decision_count;
    uint8_t callers;  /* how many functions it has returned from, into an unknown caller */
    bool second_turn; /* it came back to the load once, at an address that looked different */
    bool retries;     /* a compare-and-swap of the place has failed */
    bool expected;    /* and it expected the loaded value */
    bool stored;      /* it stored the loaded value, as a retry does into its new node */
    bool arrived;
    struct symbolic state;
};

enum path_event {
    PATH_GOES_ON,
    PATH_FORKS,  /* at a branch that could go either way */
    PATH_LEAVES, /* returns to a caller that is not known */
    PATH_ARRIVES,
    PATH_ENDS,
};

/* Runs one step. For PATH_FORKS, `condition` is what takes the branch. */
enum path_event path_advance(struct path *path, const struct program_view *program,
                             struct formula *condition);

/* Moves to the step after this one, or to the target of this one. */
enum path_event path_fall_through(struct path *path, const struct program_view *program);
enum path_event path_jump(struct path *path, const struct program_view *program);

void path_decide(struct path *path, struct formula holds);
