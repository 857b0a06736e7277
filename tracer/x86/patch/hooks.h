/* Which hooks a module's sites need, where they stand, and what each tells the agent. */
#pragma once

#include "tracer/x86/flow.h"
#include "tracer/x86/patch/plan.h"

/* In the order in which they run. */
enum hook_moment {
    HOOK_ON_RETURN, /* as the call before the instruction returns */
    HOOK_BEFORE,
    HOOK_AFTER, /* as the instruction falls through */
};

struct placed_hook {
    uint64_t address; /* of its instruction */
    const struct flow_graph *graph;
    uint32_t step;
    uint8_t moment;
    bool has_scratch;
    bool linked;  /* `hook.displacement` is an address as linked */
    bool wrapped; /* a tail call that the trampoline makes as a call, to see its result */
    struct hook hook;
};

/* A new array of struct placed_hook, by address and moment. Counts the sites that can have none
 * in the plan. */
GArray *hooks_place(struct module *module, struct plan_options options, struct patch_plan *plan);

/* A call or a system call: control comes back to the next instruction from elsewhere. */
bool step_is_call_like(const struct flow_graph *graph, uint32_t step);
