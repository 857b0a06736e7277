/* Chooses the runs of instructions that move into trampolines. */
#pragma once

#include "tracer/x86/patch/hooks.h"

/* Control enters only at its first step. */
struct window {
    uint64_t address;
    const struct flow_graph *graph;
    uint32_t first, last; /* steps */
    uint64_t island;      /* of a PATCH_SHORT_JUMP */
    uint64_t spare;       /* the first of its bytes that no jump uses */
    uint8_t kind;         /* enum patch_kind */

    /* Offsets in the trampolines: for the patch, and for jumps, which skip HOOK_ON_RETURN. */
    uint32_t label, jump_label;
    uint32_t end_label;
};

/* A new array of struct window, by address, that covers each hook's instruction. It drops and
 * counts the hooks of instructions that cannot be touched. */
GArray *windows_choose(GArray *hooks, struct patch_plan *plan);

/* Whether it ends in a call that the patch leaves whole, so that it can run in place. */
bool window_keeps_call(const struct window *window);
