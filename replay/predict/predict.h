/* Finds the reorderings that the program's barriers permit and that would change what a thread
 * sees, from a recording in which they did not happen. */
#pragma once

#include "replay/finding/finding.h"
#include "replay/graph/graph.h"

struct prediction {
    unsigned ids_used;
    unsigned undecided; /* patterns too long to check */
};

/* Appends the findings that hold under one of `models`. They are numbered among those of every
 * model, so that a finding keeps its number whichever models are asked for. */
struct prediction predict(const struct graph *graph, model_set models, GPtrArray *findings);
