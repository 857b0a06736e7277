#include "tracer/x86/formula.h"

#include "tracer/x86/registers.h"

enum operation {
    OPERATION_ADD = 1,
    OPERATION_SUBTRACT,
    OPERATION_AND,
    OPERATION_XOR,
    OPERATION_SHIFT,
    OPERATION_COMPARE
};

static uint64_t low_bits(unsigned bits)
{
    return bits >= WORD_BITS ? UINT64_MAX : (UINT64_C(1) << bits) - 1;
}

uint64_t formula_hash(uint64_t a, uint64_t b)
{
    const uint64_t odd = UINT64_C(0x9e3779b97f4a7c15);
    uint64_t hash = (a + odd) * odd;

    hash = ((hash ^ hash >> WORD_BITS / 2) + b) * odd;
    return (hash ^ hash >> WORD_BITS / 2) | 1;
}

struct formula formula_unknown(uint64_t name)
{
    return (struct formula){ .symbol = formula_hash(name, 0) };
}

struct formula formula_loaded(uint64_t name, unsigned bits)
{
    return (struct formula){ .symbol = formula_hash(name, 0),
                             .mask = low_bits(bits),
                             .form = FORMULA_BITS };
}

static uint64_t identity(struct formula formula)
{
    return formula_hash(formula.symbol + formula.negated, formula.offset);
}

struct formula formula_mix(uint64_t name, struct formula a, struct formula b)
{
    return (struct formula){ .symbol = formula_hash(formula_hash(name, identity(a)), identity(b)),
                             .form = a.form || b.form ? FORMULA_DERIVED : FORMULA_PLAIN };
}

struct formula formula_add(struct formula a, struct formula b)
{
    if (!a.symbol && b.symbol)
        return formula_add(b, a);
    if (a.boolean || b.boolean)
        return formula_mix(OPERATION_ADD, a, b);
    if (b.symbol)
        return (struct formula){ .symbol = formula_hash(OPERATION_ADD, a.symbol + b.symbol),
                                 .offset = a.offset + b.offset,
                                 .form = a.form || b.form ? FORMULA_DERIVED : FORMULA_PLAIN };
    a.offset += b.offset;
    return a;
}

struct formula formula_subtract(struct formula a, struct formula b)
{
    if (a.symbol == b.symbol && a.negated == b.negated)
        return formula_constant(a.offset - b.offset);
    return b.symbol ? formula_mix(OPERATION_SUBTRACT, a, b)
                    : formula_add(a, formula_constant(0 - b.offset));
}

struct formula formula_and(struct formula a, struct formula b)
{
    struct formula result = formula_mix(OPERATION_AND, a, b);

    if (formula_same(a, b))
        return a;
    if (!a.symbol)
        return b.symbol ? formula_and(b, a) : formula_constant(a.offset & b.offset);
    if (!b.symbol && a.boolean)
        return b.offset & 1 ? a : formula_constant(0);
    if (!b.symbol && a.form == FORMULA_BITS && !a.offset) {
        result.form = FORMULA_BITS;
        result.mask = a.mask & b.offset << a.shift;
        result.shift = a.shift;
    }
    return result;
}

struct formula formula_xor(struct formula a, struct formula b)
{
    if (formula_same(a, b))
        return formula_constant(0);
    if (!a.symbol && !b.symbol)
        return formula_constant(a.offset ^ b.offset);
    if (a.form == FORMULA_BITS && !a.offset && a.mask >> a.shift == 1 && !b.symbol)
        a = formula_compare(a, formula_constant(0), WORD_BITS, CONDITION_EQUAL | 1);
    /* A boolean's other bits are masked off before use, so all ones flips it just as 1 does. */
    if (a.boolean && !b.symbol) {
        a.negated ^= b.offset & 1;
        return a;
    }
    return formula_mix(OPERATION_XOR, a, b);
}

struct formula formula_shift_right(struct formula a, struct formula count)
{
    struct formula result = formula_mix(OPERATION_SHIFT, a, count);

    if (count.symbol || count.offset >= (unsigned)(WORD_BITS - a.shift))
        return result;
    if (!a.symbol)
        return formula_constant(a.offset >> count.offset);
    if (a.form == FORMULA_BITS && !a.offset) {
        result.form = FORMULA_BITS;
        result.shift = a.shift + count.offset;
        result.mask = a.mask & ~low_bits(result.shift);
    }
    return result;
}

/* A symbol stays itself: code that narrows an index does so every time. */
struct formula formula_truncate(struct formula a, unsigned bits)
{
    if (!a.symbol)
        a.offset &= low_bits(bits);
    else if (a.form == FORMULA_BITS)
        a.mask &= low_bits(bits) << a.shift;
    return a;
}

static bool holds(uint64_t a, uint64_t b, unsigned bits, unsigned condition)
{
    uint64_t sign = UINT64_C(1) << (bits - 1);

    a &= low_bits(bits);
    b &= low_bits(bits);
    switch (condition) {
    case CONDITION_BELOW:
        return a < b;
    case CONDITION_EQUAL:
        return a == b;
    case CONDITION_BELOW_OR_EQUAL:
        return a <= b;
    case CONDITION_SIGN:
        return (a - b) & sign;
    case CONDITION_LESS:
        return (a ^ sign) < (b ^ sign);
    case CONDITION_LESS_OR_EQUAL:
        return (a ^ sign) <= (b ^ sign);
    default:
        return false;
    }
}

static struct formula test_of(uint64_t mask, uint64_t constant, bool negated)
{
    /* One bit is always tested against zero, so that both spellings are one test. */
    bool flip = constant && constant == mask && !(mask & (mask - 1));

    constant = flip ? 0 : constant;
    return (struct formula){ .symbol = formula_hash(mask, constant),
                             .mask = mask,
                             .constant = constant,
                             .form = FORMULA_TEST,
                             .boolean = true,
                             .negated = negated != flip };
}

/* Sets `result` if the comparison of loaded bits with `bound` is a test of some of them. */
static void compare_bits(struct formula a, uint64_t bound, unsigned bits, unsigned condition,
                         struct formula *result)
{
    uint64_t mask = formula_truncate(a, bits).mask;
    uint64_t top = mask & ~(mask >> 1) & ~low_bits(a.shift + bits - 1);
    uint64_t below = (bound & low_bits(bits)) - (condition == CONDITION_BELOW);
    uint64_t wanted = ((bound - a.offset) & low_bits(bits)) << a.shift;
    bool sign_extended = wanted >> (bits - 1) && !top;

    if (condition == CONDITION_EQUAL)
        *result = test_of(mask, sign_extended ? wanted & mask : wanted, false);
    else if (a.offset)
        return;
    else if ((condition == CONDITION_SIGN || condition == CONDITION_LESS) && !bound && top)
        *result = test_of(top, 0, true);
    else if ((condition == CONDITION_BELOW || condition == CONDITION_BELOW_OR_EQUAL) &&
             !(below & (below + 1)))
        *result = test_of(mask & ~(below << a.shift), 0, false);
}

static struct formula compare_evenly(struct formula a, struct formula b, unsigned bits,
                                     unsigned condition)
{
    if (condition == CONDITION_EQUAL && !a.symbol && b.symbol)
        return compare_evenly(b, a, bits, condition);
    if (!a.symbol && !b.symbol)
        return formula_constant(holds(a.offset, b.offset, bits, condition));
    if (a.boolean && !b.symbol) {
        bool if_false = holds(0, b.offset, bits, condition);

        a.negated ^= if_false;
        return if_false == holds(1, b.offset, bits, condition) ? formula_constant(if_false) : a;
    }
    struct formula result = formula_mix(OPERATION_COMPARE + condition, a, b);
    result.boolean = true;
    if (a.form == FORMULA_BITS && !b.symbol)
        compare_bits(a, b.offset, bits, condition, &result);
    return result;
}

struct formula formula_compare(struct formula a, struct formula b, unsigned bits,
                               unsigned condition)
{
    struct formula result = compare_evenly(a, b, bits, condition & ~1u);

    return condition & 1 ? formula_xor(result, formula_constant(1)) : result;
}
