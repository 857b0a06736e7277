/* Symbolic values, just rich enough to say whether two addresses are the same and what a branch
 * asks of one loaded value. An expression is known only by its hash. */
#pragma once

#include "trace/site.h"

enum formula_form {
    FORMULA_PLAIN,   /* has nothing to do with the loaded value */
    FORMULA_BITS,    /* ((loaded & mask) >> shift) + offset */
    FORMULA_TEST,    /* (loaded & mask) == constant */
    FORMULA_DERIVED, /* depends on it in some other way */
};

/* The value is `symbol` + `offset`, and a constant has no symbol. */
struct formula {
    uint64_t symbol, offset;
    uint64_t mask, constant;
    uint8_t form, shift;
    bool boolean; /* 0 or 1 */
    bool negated; /* a boolean that is the opposite of what `symbol` and the test say */
};

/* The low four bits of a conditional instruction's opcode. An odd one negates the one before. */
enum condition {
    CONDITION_BELOW = 0x2,
    CONDITION_EQUAL = 0x4,
    CONDITION_BELOW_OR_EQUAL = 0x6,
    CONDITION_SIGN = 0x8,
    CONDITION_LESS = 0xc,
    CONDITION_LESS_OR_EQUAL = 0xe,
    CONDITION_MASK = 0xf,
};

uint64_t formula_hash(uint64_t a, uint64_t b);

static inline struct formula formula_constant(uint64_t value)
{
    return (struct formula){ .offset = value };
}

static inline bool formula_same(struct formula a, struct formula b)
{
    return a.symbol == b.symbol && a.offset == b.offset && a.negated == b.negated;
}

struct formula formula_unknown(uint64_t name);
struct formula formula_loaded(uint64_t name, unsigned bits);

/* An operation that is not followed, told from others by `name`. */
struct formula formula_mix(uint64_t name, struct formula a, struct formula b);

struct formula formula_add(struct formula a, struct formula b);
struct formula formula_subtract(struct formula a, struct formula b);
struct formula formula_and(struct formula a, struct formula b);
struct formula formula_xor(struct formula a, struct formula b);
struct formula formula_shift_right(struct formula a, struct formula count);
struct formula formula_truncate(struct formula a, unsigned bits);

/* Whether `condition` holds after comparing the low `bits` of `a` with those of `b`. */
struct formula formula_compare(struct formula a, struct formula b, unsigned bits,
                               unsigned condition);
