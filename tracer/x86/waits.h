/* Whether a load belongs to a wait or a retry: some of its values only bring the thread back to
 * look at the same place again. */
#pragma once

#include "tracer/x86/effect.h"

/* The functions of a module, since a wait may pass through several. */
struct program_view {
    const struct code *code;
    void *context;
    const struct flow_graph *(*graph)(void *context, uint32_t function);
    const struct usage *(*usages)(void *context, uint32_t function);
    enum call_role (*role)(void *context, struct callee callee); /* never ROLE_ACCESS */
};

/* `step` is a load, or a call that stands for an access at its first argument. */
bool wait_find(const struct program_view *program, uint32_t function, uint32_t step,
               struct wait_test *test);
