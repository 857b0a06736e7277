/* What the compiler did to plain accesses, where a recording shows that it matters. */
#pragma once

#include "replay/finding/finding.h"
#include "replay/graph/graph.h"

/* Appends FINDING_COMPILER findings. They hold under every model, and are given `models`. */
void mischief_find(const struct graph *graph, model_set models, GPtrArray *findings);
