/* The checker's word on a forced run. The agent is not trusted to have done what the plan said:
 * the trace's own values must bear out one reordering, which sequential consistency forbids. */
#pragma once

#include "probes/agent/force/steering.h"
#include "replay/model/model.h"

struct proof {
    model_set models; /* those of the wanted ones that allow the run; 0 if it proves nothing */
    char *partner;    /* the place of the other thread's access that it was reordered with */
    char *reordering; /* in printable words */
    GArray *cycle;    /* the indices of the run's events on it; the caller frees all three */
};

struct proof proof_of(const struct trace *forced, const struct plan *plan, model_set wanted);
