/* The first half of building a flow graph: finding the steps. */
#pragma once

#include "tracer/x86/flow.h"

struct table_edge {
    uint64_t from, to;
};

/* Sets the graph's steps, landings, `entries_known` and `unreached`. Returns the edges of its
 * computed jumps (struct table_edge, by `from`), which the caller frees. */
GArray *walk_function(struct flow_graph *graph);

/* Appends the edges of the computed jump at `jump`, which control reached straight from `run`.
 * Returns false if the jump may also go elsewhere in the function. */
bool resolve_jump(const struct flow_graph *graph, uint64_t run, const struct instruction *jump,
                  GArray *edges);
