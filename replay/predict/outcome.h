/* One cycle on its own: each leg of a route with all that lies on it, and no communication but the
 * route's. Asking a model about it tells which legs lack ordering. */
#pragma once

#include "replay/finding/finding.h"
#include "replay/predict/route.h"

/* `window` is already flipped. */
void outcome_isolate(const struct execution *window, const struct route *route,
                     struct execution *out);

/* Appends a struct pair for each leg that one of `models` leaves unordered. */
void outcome_find_pairs(const struct execution *outcome, const struct route *route,
                        model_set models, GArray *pairs);

/* The leg's full barrier, or else another, at one of its ends if it can be: an index in the trace,
 * or NO_EVENT. */
uint32_t outcome_barrier_on(const struct execution *outcome, const struct leg *leg);

/* Without the accesses that take no part in the cycle. */
void outcome_witness(const struct execution *outcome, const struct route *route,
                     struct execution *out);
