/* Judges the execution that a trace records. */
#pragma once

#include "replay/finding/finding.h"
#include "replay/graph/graph.h"

/* The models that know every word of a text trace. */
model_set verdict_models_for_text(const struct trace *trace);

/* Allowed if some reads-from, coherence and lock order that agrees with the trace satisfies the
 * model. Adds what was observed to `findings` (struct finding *), or adds the model to a finding
 * that is already there. `declared` (struct pair, or NULL) lists events that the programmer
 * declares to be ordered. */
enum verdict verdict_of(const struct graph *graph, enum model model, const GArray *declared,
                        GPtrArray *findings);
