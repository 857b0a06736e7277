/* The planner's view of one function. */
#pragma once

#include "tracer/x86/flow.h"
#include "tracer/x86/uprobe/allow_list.h"
#include "tracer/x86/uprobe/plan.h"

struct function_plan {
    struct plan *plan;
    struct listing listing;
    uint8_t *costs;      /* enum trap_cost, by step */
    struct trap **traps; /* by step, or NULL */
};

void function_plan_begin(struct function_plan *function, struct plan *plan,
                         const struct flow_graph *graph);
void function_plan_end(struct function_plan *function);

/* Whether control can come to the step other than from the one before it. */
bool is_join(const struct function_plan *function, uint32_t step);

/* A jump, call, return or system call: no span runs through it. */
bool is_terminator(const struct function_plan *function, uint32_t step);

static inline bool can_trap(const struct function_plan *function, uint32_t step)
{
    return function->costs[step] != TRAP_FORBIDDEN;
}

/* The condition under which a jump or branch is taken. */
uint8_t condition_at(const struct function_plan *function, uint32_t step);

/* The register that holds the target of a computed jump, or NO_REGISTER. */
uint8_t jump_register_at(const struct function_plan *function, uint32_t step);

/* The first step in a straight line from `step` on that has a trap, or else is a terminator that
 * can have one; NO_STEP if there is none. */
uint32_t trap_ahead(const struct function_plan *function, uint32_t step);

/* Gives the span to the plan, and puts a trap at its end. */
void add_span(struct function_plan *function, struct span *span);

/* Puts a trap at `step`, from which the span is entered. */
void add_entry(struct function_plan *function, uint32_t step, struct span_entry entry);

void give_up_on(struct function_plan *function, const struct item *item);
