/* Which of the operations in the text an instruction may be. */
#pragma once

#include "tracer/source/function/function.h"

#define MAX_CANDIDATES 64

struct candidate {
    struct operation *operation;
    const struct statement *statement;
    struct scope *scope;
    const char *callee; /* it stands in this function, which was inlined there without trace */
};

struct candidates {
    struct candidate all[MAX_CANDIDATES];
    size_t count;
    bool pointed_at; /* the row points at them, and not merely at their statement */
};

/* The operations that the step's row points at most closely, for an instruction of that kind. */
void candidates_pointed_at(const struct step *step, unsigned kind, struct candidates *candidates);

/* Adds one, unless it is there already. */
void candidates_add(struct candidates *candidates, struct candidate candidate);

/* Drops those that fit the instruction worse than others do. */
void candidates_narrow(struct candidates *candidates, const struct source_instruction *instruction);

/* Where several instructions share a row, keeps the one candidate that is the step's, if that is
 * known. */
void candidates_match_sequence(const struct function *function, const struct step *step,
                               struct candidates *candidates);

enum likeness { LIKE_NOT, LIKE_IN_KIND, LIKE_IN_SIZE, LIKE_IN_ADDRESS };

/* How far an operation resembles an access. Each degree includes those before it. */
enum likeness operation_likeness(const struct operation *operation,
                                 const struct source_instruction *instruction);

/* The call that a row points at, or NULL. */
struct operation *call_pointed_at(const struct statement *statement, uint32_t token);

/* What a call instruction carries out: a call, or an operator such as the `=` of an atomic. */
struct operation *operation_called(const struct step *step);
