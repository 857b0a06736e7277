/* A finding's witness says who read from whom by ranks. Other tools, and typed traces, say it by
 * values. This gives each store a value of its own, so that the values leave no choice. */
#pragma once

#include "replay/finding/finding.h"

/* A typed trace of the finding's events, with a location for each set of bytes that they share.
 * Free it with trace_free. */
struct trace *outcome_as_trace(const struct trace *trace, const struct finding *finding,
                               GError **error);
