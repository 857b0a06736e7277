/* The control-flow graph of one function. It holds only what control can reach from the entry, a
 * landing pad or another function's jump, so each of its steps is certainly an instruction: never
 * padding, nor data among the code. */
#pragma once

#include "tracer/elf/unwind.h"
#include "tracer/x86/code.h"
#include "tracer/x86/instruction.h"

#define NO_STEP  UINT32_MAX
#define NO_BLOCK UINT32_MAX

/* The ways in which control reaches a step, other than from the step before it. */
enum entered_by {
    ENTERED_BY_CALL = 1 << 0, /* the function's entry, or another that it has */
    ENTERED_BY_JUMP = 1 << 1, /* a direct jump or branch of this function */
    ENTERED_BY_TABLE = 1 << 2,
    ENTERED_BY_UNWINDER = 1 << 3,
    ENTERED_BY_RETURN = 1 << 4,   /* it follows a call */
    ENTERED_BY_STRANGER = 1 << 5, /* another function jumps here, or its address is taken */
};

/* An instruction in brief; flow_decode() gives the rest. */
struct step {
    uint64_t address;
    uint64_t target; /* of a direct call, jump or branch; else 0 */
    uint32_t block;
    uint8_t length;
    uint8_t flow;    /* enum flow */
    uint8_t entered; /* enum entered_by */
    bool leaves;     /* a jump or branch to another function: a tail call */
    bool never_returns;
};

/* A call does not end a block, unless it never returns. */
struct block {
    uint32_t first, count; /* steps */
    /* After a conditional branch, the block that it falls into comes first. */
    uint32_t *successors, *predecessors;
    uint32_t successor_count, predecessor_count;
};

/* Read-only for its users. */
struct flow_graph {
    const struct code *code;
    const struct function *function;
    struct step *steps; /* by address; they never overlap */
    struct block *blocks;
    uint32_t step_count, block_count;
    uint32_t entry_block; /* NO_BLOCK if the function has no step */

    /* Whether `entered` is known to be complete. If not (a computed jump that was not understood),
     * control may arrive at any step. */
    bool entries_known;

    /* Instructions that seem to be there, but that no known path reaches. */
    uint32_t unreached;

    GArray *landings; /* struct landing */
    uint32_t *edges;
};

/* Never fails. `code` must outlive the result. */
struct flow_graph *flow_build(const struct code *code, const struct function *function);
void flow_free(struct flow_graph *graph);

/* The step that starts at `address`, or NO_STEP. */
uint32_t flow_step_at(const struct flow_graph *graph, uint64_t address);

void flow_decode(const struct flow_graph *graph, uint32_t step, struct instruction *out);

/* Whether control can go from `step` straight on to the step after it. */
bool flow_falls_through(const struct flow_graph *graph, uint32_t step);

/* Where a call or jump goes, as far as the instruction itself says. */
struct callee flow_callee_of(const struct code *code, const struct instruction *instruction);
