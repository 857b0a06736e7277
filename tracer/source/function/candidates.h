/* Which of the operations in the text an instruction may be. */
#pragma once

#include "tracer/source/function/function.h"

#define MAX_CANDIDATES 64

struct candidate {
    struct operation *operation;
    const struct statement *statement;
    bool in_callee; /* stands in the body of a function that was inlined without trace */
};

struct candidates {
    struct candidate all[MAX_CANDIDATES];
    size_t count;
    bool pointed_at; /* the row points at them, and not merely at their statement */
};

/* The operations that the step's row points at most closely, for an instruction of that kind. */
void candidates_pointed_at(const struct step *step, unsigned kind, struct candidates *candidates);

/* The same, with all else that the access may be once every step has claimed what it points at. */
void candidates_of(struct function *function, const struct step *step,
                   struct candidates *candidates);

/* The call that a row points at, or NULL. */
struct operation *call_pointed_at(const struct statement *statement, uint32_t token);
