#include "tracer/x86/uprobe/terms.h"

#define ALL UINT64_MAX

enum { WORD_BITS = 64 };

/* Carries run upwards, so a sum is known as far as its operands are from the lowest bit on. */
static uint64_t unbroken_low_bits(uint64_t known)
{
    return known & ~(known + 1);
}

static struct bits sign_extended(struct bits operand, unsigned width)
{
    unsigned spare = (WORD_BITS - width) % WORD_BITS;

    return (struct bits){ (int64_t)(operand.value << spare) >> spare,
                          (int64_t)(operand.known << spare) >> spare };
}

static struct bits evaluate(const struct term *term, struct bits left, struct bits right)
{
    uint64_t both = left.known & right.known, constant = term->constant;

    switch ((enum term_operation)term->operation) {
    case TERM_UNKNOWN:
        break;
    case TERM_CONSTANT:
        return (struct bits){ constant, ALL };
    case TERM_OFFSET:
        return (struct bits){ left.value + constant, unbroken_low_bits(left.known) };
    case TERM_ADD:
        return (struct bits){ left.value + right.value, unbroken_low_bits(both) };
    case TERM_SUBTRACT:
        return (struct bits){ left.value - right.value, unbroken_low_bits(both) };
    case TERM_MULTIPLY:
        return (struct bits){ left.value * right.value, unbroken_low_bits(both) };
    case TERM_XOR:
        return (struct bits){ left.value ^ right.value, both };
    case TERM_AND:
        return (struct bits){ left.value & right.value, both };
    case TERM_OR:
        return (struct bits){ left.value | right.value, both };
    case TERM_BLEND:
        return (struct bits){ (left.value & ~constant) | (right.value & constant),
                              (left.known & ~constant) | (right.known & constant) };
    case TERM_SHIFT_LEFT:
        return (struct bits){ left.value << constant, ~(~left.known << constant) };
    case TERM_SHIFT_RIGHT:
        return (struct bits){ left.value >> constant, ~(~left.known >> constant) };
    case TERM_SIGN_EXTEND:
        return sign_extended(left, constant);
    case TERM_POWER:
        return (struct bits){ UINT64_C(1) << left.value % WORD_BITS,
                              bits_cover(left, WORD_BITS - 1) ? ALL : 0 };
    }
    return (struct bits){ 0, 0 };
}

bool bits_learn(struct bits *bits, uint64_t value, uint64_t known)
{
    uint64_t news = known & ~bits->known;

    bits->value |= value & news;
    bits->known |= news;
    return news;
}

static bool invert_sum(struct bits result, struct bits *left, struct bits *right, bool subtracts)
{
    bool left_grew =
        bits_learn(left, subtracts ? result.value + right->value : result.value - right->value,
                   unbroken_low_bits(result.known & right->known));

    return bits_learn(right, subtracts ? left->value - result.value : result.value - left->value,
                      unbroken_low_bits(result.known & left->known)) ||
           left_grew;
}

/* Returns whether it learnt anything of the operands. */
static bool invert(const struct term *term, struct bits result, struct bits *left,
                   struct bits *right)
{
    uint64_t constant = term->constant;
    bool grew;

    switch (term->operation) {
    case TERM_OFFSET:
        return bits_learn(left, result.value - constant, unbroken_low_bits(result.known));
    case TERM_ADD:
    case TERM_SUBTRACT:
        return invert_sum(result, left, right, term->operation == TERM_SUBTRACT);
    case TERM_XOR:
        grew = bits_learn(left, result.value ^ right->value, result.known & right->known);
        return bits_learn(right, result.value ^ left->value, result.known & left->known) || grew;
    case TERM_BLEND:
        grew = bits_learn(left, result.value, result.known & ~constant);
        return bits_learn(right, result.value, result.known & constant) || grew;
    case TERM_SHIFT_LEFT:
        return bits_learn(left, result.value >> constant, result.known >> constant);
    case TERM_SHIFT_RIGHT:
        return bits_learn(left, result.value << constant, result.known << constant);
    case TERM_SIGN_EXTEND:
        return bits_learn(left, result.value, result.known & ALL >> (WORD_BITS - constant));
    default:
        return false;
    }
}

void terms_solve(const struct term *terms, uint32_t count, struct bits *bits)
{
    for (bool grew = true; grew;) {
        grew = false;
        for (uint32_t i = 0; i < count; i++) {
            struct bits result = evaluate(&terms[i], bits[terms[i].left], bits[terms[i].right]);

            bits_learn(&bits[i], result.value, result.known);
        }
        for (uint32_t i = count; i--;)
            grew |= invert(&terms[i], bits[i], &bits[terms[i].left], &bits[terms[i].right]);
    }
}

static term_id append(struct terms *terms, struct term term)
{
    g_assert(terms->count < MAX_TERMS);
    terms->items[terms->count] = term;
    return terms->count++;
}

void terms_reset(struct terms *terms)
{
    terms->count = 0;
    append(terms, (struct term){ .operation = TERM_CONSTANT });
}

term_id term_unknown(struct terms *terms)
{
    return append(terms, (struct term){ .operation = TERM_UNKNOWN });
}

term_id term_constant(struct terms *terms, uint64_t constant)
{
    if (!constant)
        return ZERO_TERM;
    return append(terms, (struct term){ .operation = TERM_CONSTANT, .constant = constant });
}

static bool is_constant(const struct terms *terms, term_id term)
{
    return terms->items[term].operation == TERM_CONSTANT;
}

static term_id fold(struct terms *terms, struct term term)
{
    struct bits left = { terms->items[term.left].constant, ALL };
    struct bits right = { terms->items[term.right].constant, ALL };

    if (is_constant(terms, term.left) && is_constant(terms, term.right))
        return term_constant(terms, evaluate(&term, left, right).value);
    return append(terms, term);
}

struct rooted term_rooted(const struct terms *terms, term_id term)
{
    const struct term *item = &terms->items[term];

    if (item->operation == TERM_OFFSET || item->operation == TERM_CONSTANT)
        return (struct rooted){ item->left, item->constant };
    return (struct rooted){ term, 0 };
}

term_id term_unary(struct terms *terms, enum term_operation operation, term_id operand,
                   uint64_t constant)
{
    if (operation == TERM_OFFSET) {
        struct rooted rooted = term_rooted(terms, operand);

        operand = rooted.root;
        constant += rooted.offset;
    }
    if (operation == TERM_SIGN_EXTEND ? constant == WORD_BITS
                                      : !constant && operation != TERM_POWER)
        return operand;
    return fold(terms,
                (struct term){ .operation = operation, .left = operand, .constant = constant });
}

term_id term_blend(struct terms *terms, term_id left, term_id right, uint64_t from_right)
{
    if (from_right == ALL)
        return right;
    return fold(terms, (struct term){ from_right, left, right, TERM_BLEND });
}

term_id term_binary(struct terms *terms, enum term_operation operation, term_id left, term_id right)
{
    uint64_t constant = terms->items[right].constant;

    if (left == right && (operation == TERM_XOR || operation == TERM_SUBTRACT))
        return ZERO_TERM;
    if (left == right && (operation == TERM_AND || operation == TERM_OR))
        return left;
    if (left == right && operation == TERM_ADD)
        return term_unary(terms, TERM_SHIFT_LEFT, left, 1);
    if (!is_constant(terms, right))
        return is_constant(terms, left) && operation != TERM_SUBTRACT
                   ? term_binary(terms, operation, right, left)
                   : append(terms, (struct term){ 0, left, right, operation });
    switch (operation) {
    case TERM_ADD:
        return term_unary(terms, TERM_OFFSET, left, constant);
    case TERM_SUBTRACT:
        return term_unary(terms, TERM_OFFSET, left, -constant);
    case TERM_AND:
        return term_blend(terms, ZERO_TERM, left, constant);
    case TERM_OR:
        return term_blend(terms, left, right, constant);
    default:
        return fold(terms, (struct term){ 0, left, right, operation });
    }
}
