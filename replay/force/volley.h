/* Many reorderings of one pair in one run, to learn which way of forcing it does harm. */
#pragma once

#include "replay/force/lab.h"
#include "replay/force/plans.h"

/* A way of holding the threads after which the program failed. */
struct lead {
    struct plan plan;
    struct shot shot;
    bool shows_late; /* the program fails only after its threads have been let run free */
};

enum volley_result { VOLLEY_INCONCLUSIVE, VOLLEY_PASSED, VOLLEY_FAILED };

struct volley {
    enum volley_result result;
    unsigned reorderings; /* that a passing run bore */
    struct lead lead;     /* of a failing one */
};

bool target_suits_volley(const struct target *target);

/* Runs `plan` as a volley; if that fails, shorter ones until the harmful shot is known or the time
 * is `deadline`. */
bool volley_run(struct lab *lab, const struct target *target, struct plan plan, uint64_t deadline,
                struct volley *out, GError **error);

/* The `number`-th plan that makes the lead's reordering alone. */
struct plan lead_plan(const struct lead *lead, unsigned number);
