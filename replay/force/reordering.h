/* Works out, from the values of a forced run, when its reordered accesses really took effect. */
#pragma once

#include "probes/agent/force/steering.h"
#include "trace/trace.h"

/* The trace's order is that of execution. The `moved` events took effect, in their own order,
 * just before the event `to`. */
struct reordering {
    const struct trace *trace;
    GArray *moved; /* uint32_t, ascending; the first is the access that was forced */
    uint32_t to;
    uint32_t begin, end; /* the events that are affected */
};

/* False if no such move explains the values. */
bool reordering_find(const struct trace *forced, const struct plan *plan, struct reordering *out);
void reordering_clear(struct reordering *reordering);

/* The events from `begin` to `end` as they took effect; the caller frees them. */
uint32_t *reordering_order(const struct reordering *reordering);

/* What the load would have read in order of execution. False if that is not known. */
bool value_in_order(const struct trace *trace, uint32_t load, uint64_t *value);
