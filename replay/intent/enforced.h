/* Holds the code to the order that the programmer declared. */
#pragma once

#include "replay/finding/finding.h"
#include "replay/graph/graph.h"

/* Makes a finding of each two sites among `declared` (struct pair) that one of `models` may
 * reorder, unless `findings` names them already; a benign one that does is benign no longer. */
void intent_check_enforced(const struct graph *graph, const GArray *declared, model_set models,
                           GPtrArray *findings);
