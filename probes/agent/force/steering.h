/* What the tracer and the agent share to steer a run: the plan, what came of it, and the
 * scheduler's state. It lies in the shared memory, with the script after it. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum {
    MAX_RUNNERS = 1024, /* threads born later run free */
    MAX_PAIR_SITES = 16,
    MAX_GATES = 7,
    MAX_TURNS = 1 << 16,
    MAX_STEERED_SITES = 1 << 14,
    MAX_LENDERS = 4,
    PIECE_BYTES = 64,
    MAX_PIECES = 512,
};

#define NO_RUNNER     UINT32_MAX
#define NO_OCCURRENCE UINT32_MAX
#define NO_LINE       UINT32_MAX

enum steering_mode {
    STEER_SCHEDULE,   /* one thread at a time, and nothing reordered */
    STEER_LATE_STORE, /* the pair's first access is a store, and lands after the second */
    STEER_STALE_LOAD, /* the second is a load, and gets a value from before the first */
    STEER_LATE_LOAD,  /* the first is a load, and gets a value from after the second */
    STEER_SCRIPT,     /* the order of a recording */
};

/* Sites are indices into the steering's `sites`. */
struct site_set {
    uint32_t count;
    uint32_t sites[MAX_PAIR_SITES];
};

/* Another thread's part of the cycle. It is kept back at `enter` until its time has come. */
struct gate {
    uint32_t enter, leave;
};

/* Counts are in steps: a step is one hook of any thread. */
struct plan {
    uint32_t mode;
    uint32_t seed;
    uint32_t switch_odds;       /* a thread gives way at one step in this many; 0 for never */
    uint32_t stays_after_calls; /* so a thread starts all of its children before any runs */
    uint32_t patience;          /* a thread that changes nothing for this long is waiting */
    uint32_t horizon; /* changes to memory after the reordering, until all threads run free */

    struct site_set first, second;
    uint32_t gate_count;
    struct gate gates[MAX_GATES];

    uint32_t skip;     /* occurrences of the first access to let pass */
    uint32_t attempts; /* to make the reordering matter, before giving up */
    uint32_t ahead;    /* how far the thread runs on past the second access before it is held */
    uint32_t linger;   /* how long it is still held once the reordering has mattered */
    uint32_t holds_later_stores; /* as a store buffer does */
    uint32_t first_only_stores;  /* though its instruction may be an exchange */
    uint32_t takes_latest;       /* of several first accesses, or of several stores */
    uint32_t attempt_seed;       /* if not 0, each attempt starts the dice anew from it */
    uint32_t only_subject;       /* if not 0, one more than the only runner to be reordered */
    uint32_t volley;             /* if not 0, how many reorderings to make: see volley.c */

    /* Once a run has shown which occurrence matters, that one is marked in the trace; or in a
     * control run, left in order. A control run with NO_OCCURRENCE leaves all in order. */
    uint32_t occurrence;
    uint32_t is_control;
    uint32_t has_prophecy;
    uint8_t prophecy[PIECE_BYTES]; /* what the late load will have read */
    uint32_t stops_for_debugger;   /* the process whose child that will be; or 0 */
};

enum outcome_state {
    OUTCOME_NOTHING_YET,
    OUTCOME_GAVE_UP,
    OUTCOME_FORESEEN, /* `prophecy` is set: run again with it */
    OUTCOME_REORDERED,
    OUTCOME_AT_ACCESS, /* the thread waits for a debugger */
};

/* How one reordering of a volley was made. */
struct shot {
    uint32_t ahead, linger, takes_latest, attempt_seed, subject;
};

struct outcome {
    uint32_t state;
    uint32_t occurrence;
    uint32_t turns_before; /* that occurrence */
    uint32_t runs_free;    /* the horizon was reached */
    uint32_t diverged_at;  /* the first turn or script line that was not kept, or NO_LINE */
    uint32_t tid;          /* of the reordering thread */
    uint32_t volleyed;     /* reorderings made */
    struct shot last_shot;
    uint8_t prophecy[PIECE_BYTES];
};

/* The token went to `runner`, which stood at the engine's `site`. */
struct turn {
    uint32_t runner, site;
};

/* One access or acquisition of a recording. */
struct script_line {
    uint64_t value;
    uint32_t site;
    uint32_t next;  /* the same thread's next line, or NO_LINE */
    uint32_t spins; /* runs of the site to let pass first */
    uint32_t gives_value;
};

enum runner_state {
    RUNNER_AWAY,     /* newborn, or in a call that may block */
    RUNNER_READY,    /* waits in a hook for the token */
    RUNNER_RUNNING,  /* has the token, in the program's code */
    RUNNER_STEERING, /* has it, in a hook */
    RUNNER_GONE,
};

struct runner {
    _Alignas(64) uint32_t state;
    uint32_t bell; /* a futex */
    uint32_t tid;
    uint32_t site;
    uint32_t restless; /* away, and neither returns nor sleeps: not waited for again */
    uint32_t napping;  /* in a call that sleeps for a time */
    uint32_t quiet_steps;
    uint64_t idle_at;    /* `changes` + 1 when it was found to be waiting */
    uint64_t kept_until; /* the step until which it stands back at a gate */
    uint32_t gate;
    uint32_t lender_count, lenders[MAX_LENDERS]; /* the markers passed since its last access */
    uint32_t line, on_line; /* its place in the script, and whether that line is under way */
};

/* Bytes of the program's memory, as they were before a store and after it. */
struct piece {
    uint64_t address;
    uint32_t size;
    uint32_t is_atomic;
    uint8_t before[PIECE_BYTES], after[PIECE_BYTES];
};

struct touch {
    uint64_t address, size;
    uint32_t writes;
};

enum attempt_phase { PHASE_WAITING, PHASE_AHEAD, PHASE_HELD, PHASE_CATCHING_UP, PHASE_OVER };

/* One try at making the reordering matter. */
struct attempt {
    uint32_t phase;
    uint32_t subject; /* the runner whose accesses are reordered */
    uint32_t occurrence;
    uint32_t first_site; /* the engine's */
    uint32_t gates_passed;
    uint64_t until; /* the step at which the phase ends at the latest */
    bool passed_second;
    bool armed;   /* another thread has met the access that went ahead */
    bool tainted; /* or something else that the subject did meanwhile */
    bool mattered;
    struct touch first, second;
    uint32_t piece_count, touch_count;
    struct piece pieces[MAX_PIECES];
    struct touch touches[MAX_PIECES];
};

struct steering {
    struct plan plan;
    struct outcome outcome;
    uint32_t sites[MAX_STEERED_SITES]; /* the engine's numbers, as modules are loaded */
    uint32_t site_count;

    uint32_t holder;   /* the runner with the token, or NO_RUNNER */
    uint32_t arrivals; /* a futex that counts runners becoming ready */
    uint32_t runner_count;
    uint32_t unsettled; /* a call may have woken someone */
    uint64_t steps, changes;
    uint64_t turn_began, free_at;
    uint64_t random;
    uint32_t occurrences, attempts;
    struct piece patch; /* memory that shows a load another value, for that load alone */
    struct piece written;
    struct attempt attempt;
    struct runner runners[MAX_RUNNERS];

    uint32_t turn_count, turns_to_keep;
    struct turn turns[MAX_TURNS];

    uint32_t cursor, script_length; /* `cursor` is a futex */
    struct script_line script[];
};
