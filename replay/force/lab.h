/* Runs the program again, steered, and tells how it fared. */
#pragma once

#include "tracer/inline/settings.h"
#include "tracer/record.h"

enum failure {
    FAILURE_NONE,
    FAILURE_UNDECIDED, /* it was cut short, or ran out of time while still at work */
    FAILURE_SIGNAL,
    FAILURE_STATUS,
    FAILURE_DEADLOCK,
    FAILURE_SPIN,
    FAILURE_OUTPUT,
    FAILURE_CHILD, /* a child crashed, and the program hid that, as a pipeline does */
};

struct lab {
    struct launch launch;
    struct module_cache *modules;
    GBytes *input; /* or NULL */
    int usual_status;
    bool children_usually_crash;
    bool compares_output;
    GBytes *usual_output;   /* of the first run that passed */
    uint64_t usual_runtime; /* nanoseconds */
    unsigned runs;
};

struct trial {
    struct steered_run run;
    enum failure failure;
    int code;      /* the signal or the exit status */
    GBytes *trace; /* of the run */
};

/* The lab borrows from `trace` and `modules`. `program` replaces the recorded command, unless it
 * is NULL or empty. */
void lab_init(struct lab *lab, const struct trace *trace, char **program,
              struct module_cache *modules);
void lab_clear(struct lab *lab);

enum audience {
    AUDIENCE_NONE,     /* the program's output is kept off the terminal */
    AUDIENCE_TERMINAL, /* it is not */
};

/* `trial->run` is set, and the rest is zero. Fails only if the program cannot be run at all. */
bool lab_run(struct lab *lab, struct trial *trial, enum audience audience, GError **error);
void trial_clear(struct trial *trial);

static inline bool trial_failed(const struct trial *trial)
{
    return trial->failure > FAILURE_UNDECIDED;
}

/* "was ended by SIGABRT", "deadlocked". The caller frees it. */
char *trial_describe_failure(const struct lab *lab, const struct trial *trial);

#define AUTO_TRIAL __attribute__((cleanup(trial_clear))) struct trial
