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

/* One place in the recording where a predicted cycle could have closed. The run went
 * `earlier`, `leave` in one thread, then `enter`, `later` in another, and `earlier` and `later`
 * touch one location. The cycle closes if those two take effect the other way round. */
struct instance {
    uint32_t earlier, leave, enter, later;
};

/* What a load of the cycle reads in the outcome, where the recording has another value. */
struct changed_value {
    uint32_t event;
    uint64_t value;
};

struct finding {
    unsigned id;
    enum finding_status status;
    enum finding_kind kind;
    model_set models;
    uint64_t count; /* how often the pattern ran */

    /* Printable text; NULL where there is nothing to say. */
    char *shape;       /* "SB" */
    char *headline;    /* "a load can pass an earlier store" */
    char *explanation; /* whole sentences */
    char *fix;

    struct cycle cycle;           /* for the other kinds, just the accesses concerned */
    struct changed_value changed; /* its event is NO_EVENT if no load's value changes */
    GArray *pairs;                /* struct pair */
    GArray *instances;            /* struct instance, early and late ones; for a prediction */

    /* The cycle's accesses and the barriers between them, ranked as in the outcome. */
    struct execution witness;
};

struct finding *finding_new(enum finding_kind kind, enum finding_status status);
void finding_free(struct finding *finding);
const char *finding_status_name(enum finding_status status);
