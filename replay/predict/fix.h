/* Finds the weakest change that makes a cycle forbidden, by trying each on the checker. */
#pragma once

#include "replay/finding/finding.h"
#include "replay/predict/route.h"

struct change;

struct fix {
    const GArray *pairs;                     /* the finding's */
    const struct change *changes[MOST_LEGS]; /* for each, or NULL if it needs none */
};

/* Also puts the change into words, in the finding. False if the checker accepts none. */
bool fix_find(struct finding *finding, const struct execution *outcome, struct fix *fix);

/* The same among barriers alone, which also order the neighbours of a pair. Returns its words, or
 * NULL. */
char *fix_find_barriers(const struct finding *finding, const struct execution *outcome,
                        struct fix *fix);

/* Whether all of `models` forbid the execution once the source has the fix. */
bool fix_forbids(const struct fix *fix, const struct execution *execution, model_set models);
