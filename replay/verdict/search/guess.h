/* A complete choice of reads-from and coherence order, which a search improves on. */
#pragma once

#include "replay/graph/puzzle.h"

struct guess {
    struct list writes; /* every write node; each cell's stand in coherence order */
    uint32_t *source;   /* by node: what a read sees, or NO_NODE for one that is left free */
};

/* Follows an order of the events as far as the values let it. */
void guess_init(struct guess *guess, const struct puzzle *puzzle, const uint32_t *order);
void guess_clear(struct guess *guess);

/* Reorders the writes as little as it takes to agree with the web's coherence links. False if
 * those have a cycle, which leaves the guess as it was. */
bool guess_fit(struct guess *guess, const struct web *web);

/* What guess_apply() added to a web. */
struct completion {
    struct list linked, read;
    struct list wrongly_last; /* writes that end a cell with another value than its final one */
};

/* Links all that the web leaves open. The guess must fit it. */
struct completion guess_apply(struct guess *guess, struct puzzle *puzzle);
void completion_take_back(struct completion *completion, struct web *web);
