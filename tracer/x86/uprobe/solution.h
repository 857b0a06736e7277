/* What is known of a span's terms, given the records of its traps. */
#pragma once

#include "tracer/x86/uprobe/span.h"

struct solution {
    const struct span *span;
    const struct trap_record *start; /* or NULL */
    const struct trap_record *end;
    struct bits exact[MAX_TERMS];
    struct bits peeked[MAX_TERMS]; /* the same, and what follows from reading shared memory */
};

/* From registers and private memory. */
void solution_find_exact(struct solution *solution);

/* A comparison that found equality has told its value. That depends on the run, so the planner
 * must not count on it. */
void solution_add_equalities(struct solution *solution);

/* Adds the peeks at shared memory whose bit is set in `trusted`. */
void solution_add_peeks(struct solution *solution, uint32_t trusted);

/* NULL if it was not read. */
const uint8_t *solution_peeked_bytes(const struct solution *solution, const struct span_peek *peek);

/* Whether the access is a comparison whose flags are known, with no access after it. If a peek
 * then gives the same flags, no program could tell that the load was not made at the trap. */
bool comparison_vouches_for_peek(const struct solution *solution, const struct access *access);

static inline bool solution_knows(const struct solution *solution, term_id term, uint64_t mask)
{
    return bits_cover(solution->exact[term], mask);
}
