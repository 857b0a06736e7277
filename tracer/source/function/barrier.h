/* Barriers for which the processor needs no instruction, and the markers that stand for them. */
#pragma once

#include "tracer/source/function/function.h"

/* One barrier of the source, in one instance of its function. */
struct barrier {
    struct place written;   /* the text that asks for it */
    struct place innermost; /* for its frames */
    struct ordering ordering;
};

/* Appends a marker for each barrier that left a row or an inlined call, and claims its operation.
 */
void barriers_find(struct function *function);

/* Appends markers for the barriers of the text that left neither. */
void barriers_infer(struct function *function);

/* Appends a marker for each call that has an order to lend. */
void lenders_find(struct function *function);

/* The atomic operation of its statement that a call carries out, or NULL. */
struct operation *atomic_called(struct function *function, const struct step *step);

/* Whether the barrier needs no marker, being the inside of a word that has its own. */
bool barrier_is_inner(struct function *function, const struct scope *scope, enum fence fence);

/* The barrier that an operation of a statement in `scope` is. */
struct barrier barrier_of(struct function *function, struct scope *scope,
                          const struct statement *statement, const struct operation *operation);

/* Marks a barrier whose row or inlined call lies at a step's address. */
void barrier_mark_near(struct function *function, const struct barrier *barrier, uint32_t step);

/* Marks a barrier exactly there. */
void barrier_mark(struct function *function, const struct barrier *barrier, uint32_t step,
                  bool after);
