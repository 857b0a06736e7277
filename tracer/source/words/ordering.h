/* What an operation promises, how that was learnt, and how two promises combine. */
#pragma once

#include "tracer/source/words/vocabulary.h"

struct ordering {
    uint8_t order, failure; /* of an access */
    uint8_t fence;          /* of a barrier */
    uint8_t origin, dialect;
    bool borrows;         /* the order is an argument of the function, which its caller knows */
    const char *spelling; /* or NULL */
};

static inline bool ordering_known(const struct ordering *ordering)
{
    return ordering->origin < ORIGIN_NO_DEBUG_INFO;
}

/* The weakest that gives all that both give. */
enum order order_join(enum order a, enum order b);
enum fence fence_join(enum fence a, enum fence b);

/* Whether the barrier orders a store before a later load, which always takes an instruction. */
bool fence_is_full(enum fence fence);

/* As much of an order as an access of that kind (enum site_kind) can have. */
enum order order_for_kind(enum order order, unsigned kind);

/* Sets `order`, and `failure` and `fence` to what follows from it. */
void ordering_set(struct ordering *ordering, enum order order);

/* What the word promises where it is given no order. */
struct ordering ordering_of_word(const struct meaning *meaning, const char *spelling,
                                 enum origin origin);

/* Raises the orders to the strongest that an access of that kind could have. */
void ordering_doubt(struct ordering *ordering, unsigned kind, enum origin why);

/* Adds what `other` promises. The stronger of the two gives its name. */
void ordering_join(struct ordering *ordering, const struct ordering *other);
