/* The events around one cycle of a long trace, as a puzzle of their own. Leaving events out, and
 * freeing each read that may have seen one of them, only takes cycles away: what a model forbids
 * in a window it forbids in the whole. */
#pragma once

#include "replay/verdict/search/solve.h"

/* What windows are cut from. */
struct landscape {
    struct puzzle *puzzle;
    struct guess *guess;
    uint32_t *place;       /* by write: its index in the guess */
    struct table accesses; /* by cell: its nodes */
    uint32_t *island_of;   /* by node, or NO_INDEX */
    struct table islands;  /* the events of each small set that no cycle can leave */
};

void landscape_init(struct landscape *landscape, struct puzzle *puzzle, struct guess *guess);
void landscape_clear(struct landscape *landscape);

/* Whether no choice of links could join the cycle to more than a few other events. Its window is
 * then just those events, whatever the radius, and leaves nothing out. */
bool window_is_island(const struct landscape *landscape, const GArray *moves);

/* Solves the window that reaches `radius` events to each side of the cycle's accesses and
 * barriers. `search` gives the model and the budget, and gets the result. If the window is allowed
 * and `adopt` is set, the landscape's guess takes over the window's solution. */
enum verdict window_solve(struct landscape *landscape, const GArray *moves, unsigned radius,
                          bool adopt, struct search *search);
