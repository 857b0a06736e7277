/* One ordering problem, with all that a report, a view or a forced run needs of it. Events are
 * given by their index in the trace. */
#pragma once

#include "replay/model/model.h"

enum finding_status { STATUS_CONFIRMED, STATUS_OBSERVED, STATUS_PREDICTED, STATUS_BENIGN };

enum finding_kind {
    FINDING_CYCLE,
    FINDING_RACE,     /* conflicting plain accesses that nothing orders */
    FINDING_TORN,     /* a value made of two stores */
    FINDING_UNSTORED, /* a value that nobody stored */
    FINDING_COMPILER, /* the compiler undid what the source relies on */
};

/* Two accesses of one thread that lack ordering. */
struct pair {
    uint32_t first, second;
    model_set models; /* those under which they lack it */
    bool unpaired;    /* the other side has a barrier, which waits for a partner here */
};

/* What a load of the cycle reads in the outcome, where the recording has another value. */
struct changed_value {
    uint32_t event;
    uint64_t value;
};

/* How a forced run proved a finding. The text is printable. */
struct confirmation {
    char *reordering;  /* the one access, the value that it got and the one that it should have */
    char *failure;     /* what the program then did */
    struct trace *run; /* with the stacks at the failure */
    uint32_t *steps;   /* for each step of the cycle, its event in `run`; or NULL */
};

#define FIX_SEPARATOR "; and "

struct finding {
    unsigned id;
    unsigned closed_by; /* a finding whose fix closes this one too; or 0 */
    enum finding_status status;
    enum finding_kind kind;
    model_set models;
    uint64_t count; /* how often the pattern ran */

    /* Printable text; NULL where there is nothing to say. */
    char *shape;       /* "SB" */
    char *headline;    /* "a load can pass an earlier store" */
    char *explanation; /* whole sentences */
    char *fix;         /* its changes are parted by FIX_SEPARATOR */
    size_t excuse_at;  /* where the explanation starts to say why it is benign; or 0 */

    struct cycle cycle;           /* for the other kinds, just the accesses concerned */
    struct changed_value changed; /* its event is NO_EVENT if no load gets a known value */
    uint32_t changed_unknown;     /* a load that gets a value which the recording never showed */
    GArray *pairs;                /* struct pair */

    /* The cycle's accesses and the barriers between them, ranked as in the outcome. */
    struct execution witness;

    unsigned trials;                  /* that `run` gave it */
    bool unsettled;                   /* the budget ended before they could tell */
    struct confirmation confirmation; /* all NULL unless it is confirmed */
};

struct finding *finding_new(enum finding_kind kind, enum finding_status status);
void finding_free(struct finding *finding);

/* Indices go round the cycle. The second needs an event that is on it. */
const struct cycle_step *cycle_step_at(const struct cycle *cycle, guint index);
guint cycle_step_of(const struct cycle *cycle, uint32_t event);

const char *finding_status_name(enum finding_status status);
