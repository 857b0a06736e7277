/* The pairs of events that an intent file says are ordered. */
#pragma once

#include "replay/finding/finding.h"
#include "replay/intent/intent.h"

/* Appends a struct pair for each time that a thread ran the two lines of an `order` rule. */
bool intent_ordered_pairs(const struct intent *intent, const struct trace *trace, GArray *pairs,
                          GError **error);

/* Appends the nearest two accesses that each barrier of a `fence` rule stands between. */
void intent_fenced_pairs(const struct trace *trace, GArray *pairs);
