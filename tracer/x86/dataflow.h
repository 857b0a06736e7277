/* Where each loaded value goes within its function. */
#pragma once

#include "tracer/x86/effect.h"

struct step_flow {
    uint32_t flags; /* enum site_flag */
    uint32_t dependency_count;
    struct site_dependency *dependencies;
    struct wait_test wait;
    uint32_t test_block; /* if `tested`: the nearest block that branches on the loaded value */
    bool tested;
};

struct dataflow {
    struct step_flow *steps;
    struct site_dependency *dependencies;
};

/* Whether a thread goes round again on some values of the load at `step`. */
typedef bool (*wait_finder)(void *context, uint32_t step, struct wait_test *test);

struct dataflow *dataflow_find(const struct flow_graph *graph, const struct usage *usages,
                               const uint8_t *roles, wait_finder waits, void *context);
void dataflow_free(struct dataflow *dataflow);
