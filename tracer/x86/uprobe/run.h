/* Places the traps of one run: a straight line that control enters only at its first step. */
#pragma once

#include "tracer/x86/uprobe/function_plan.h"

struct run {
    uint32_t first;
    uint32_t end; /* its terminator, or the join that it falls into */
    bool ends_at_join;
    const struct item *items; /* by position; no calls */
    uint32_t item_count;
};

/* The runs after this one must have been planned, since it may end at one of their traps. */
void plan_run(struct function_plan *function, const struct run *run);
