/* One trial of a plan, and if the program fails, all that it takes to blame the reordering. */
#pragma once

#include "replay/force/lab.h"
#include "replay/force/plans.h"

enum experiment_result {
    EXPERIMENT_INCONCLUSIVE,
    EXPERIMENT_PASSED, /* with the reordering */
    EXPERIMENT_CONFIRMED,
    EXPERIMENT_FAILS_IN_ORDER, /* with no reordering at all */
};

struct experiment {
    enum experiment_result result;
    struct trial failing; /* for the last two results */
    model_set models;     /* that allow the confirmed run */
    char *reordering;
    GArray *cycle; /* as in struct proof; or NULL */
};

/* With `to_the_end`, a run that has not failed by its horizon goes on to its end. */
bool experiment_run(struct lab *lab, const struct target *target, struct plan plan,
                    model_set models, bool to_the_end, struct experiment *out, GError **error);

/* For a plan that reorders nothing and whose `first` run failed: does it fail every time? */
bool experiment_repeat_failure(struct lab *lab, const struct trial *first, struct experiment *out,
                               GError **error);
void experiment_clear(struct experiment *experiment);
