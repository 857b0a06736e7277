/* The arithmetic of a few instructions as a graph of terms, and a solver that runs it forwards and
 * backwards from whichever terms are known. Knowledge is kept by the bit, since a 32-bit result
 * tells half of its operand. Which bits can be found never depends on their values, so the planner
 * runs the same solver on zeroes to learn what a trap will tell. */
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

enum { MAX_TERMS = 1024 };

typedef uint16_t term_id;

enum term_operation {
    TERM_UNKNOWN,
    TERM_CONSTANT,
    TERM_OFFSET, /* left + constant */
    TERM_ADD,
    TERM_SUBTRACT,
    TERM_XOR,
    TERM_AND,
    TERM_OR,
    TERM_MULTIPLY,
    TERM_BLEND,      /* the bits of `constant` from right, the others from left */
    TERM_SHIFT_LEFT, /* by `constant` bits */
    TERM_SHIFT_RIGHT,
    TERM_SIGN_EXTEND, /* from the low `constant` bits */
    TERM_POWER,       /* 1 << left */
};

/* Its operands stand before it. Term 0 is the constant 0. */
struct term {
    uint64_t constant;
    term_id left, right;
    uint8_t operation;
};

enum { ZERO_TERM = 0 };

struct terms {
    struct term items[MAX_TERMS];
    uint32_t count;
};

void terms_reset(struct terms *terms);

/* These fold constants, so that one place on the stack always gets the same root and offset. */
term_id term_unknown(struct terms *terms);
term_id term_constant(struct terms *terms, uint64_t constant);
term_id term_unary(struct terms *terms, enum term_operation operation, term_id operand,
                   uint64_t constant);
term_id term_binary(struct terms *terms, enum term_operation operation, term_id left,
                    term_id right);
term_id term_blend(struct terms *terms, term_id left, term_id right, uint64_t from_right);

/* A term as another plus a constant. */
struct rooted {
    term_id root;
    int64_t offset;
};

struct rooted term_rooted(const struct terms *terms, term_id term);

struct bits {
    uint64_t value, known; /* bits that are not known are 0 in `value` */
};

/* Adds to what is known of a term, and never changes that. Returns whether anything was new. */
bool bits_learn(struct bits *bits, uint64_t value, uint64_t known);

static inline bool bits_cover(struct bits bits, uint64_t mask)
{
    return (bits.known & mask) == mask;
}

/* `bits` has an entry for each term. */
void terms_solve(const struct term *terms, uint32_t count, struct bits *bits);
