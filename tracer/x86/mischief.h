/* Shapes of code that show what a compiler did to a plain access. */
#pragma once

#include "tracer/x86/dataflow.h"

enum endless_loop {
    ENDLESS_NONE,
    ENDLESS_IDLE, /* it does nothing at all */
    ENDLESS_BUSY, /* it may also be a loop that the source means never to end */
};

/* Whether some value of a load leads into a loop that has no way out and never repeats the load. */
enum endless_loop load_decides_endless_loop(const struct flow_graph *graph,
                                            const struct usage *usages, uint32_t load,
                                            const struct step_flow *flow);

/* Whether two accesses are to bytes that lie end to end. */
bool accesses_adjoin(const struct flow_graph *graph, uint32_t a, uint32_t b);

/* Whether a store writes back loaded bits that it has masked. */
bool store_merges_bits(const struct flow_graph *graph, uint32_t store,
                       const struct step_flow *flow);
