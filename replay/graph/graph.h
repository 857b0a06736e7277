/* Who read from whom, and in which order the stores took effect, rebuilt from a trace. */
#pragma once

#include "replay/model/model.h"

struct graph {
    const struct trace *trace;
    /* The events in an order that agrees with their values: a load read the last store before
     * it. It follows program order too, wherever the run was sequentially consistent.
     * `rank` is its inverse. */
    uint32_t *order, *rank;
    /* For a load or an rmw, the store that gave its first byte; for a store, the one that it
     * overwrote. NO_EVENT stands for an initial value, or one from code that was not probed. */
    uint32_t *source;
    bool sequential; /* `order` follows program order and explains every value */
    bool *guessed;   /* by event: a read's source is not the only one possible. NULL if none is */
};

/* Never fails: where the values leave a choice, it takes a likely one. */
struct graph *graph_build(const struct trace *trace);
void graph_free(struct graph *graph);

/* Copies `count` events, given in ascending order, with their ranks and dependencies. */
void graph_cut(const struct graph *graph, const uint32_t *events, size_t count,
               struct execution *out);
