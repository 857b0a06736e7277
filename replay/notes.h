/* What a recording did not see or could not know. Every report repeats it, since a run is clean
 * only as far as it was seen. */
#pragma once

#include "replay/model/model.h"

/* Appends printable sentences. */
void notes_on_trace(const struct trace *trace, model_set models, GPtrArray *notes);

/* Whether the source says, for any site that ran, which order it has. */
bool trace_knows_orders(const struct trace *trace);

/* Whether so much went unseen, or so many orders are unknown, that finding nothing means little. */
bool trace_is_partial(const struct trace *trace, model_set models);
