/* The reads-from and coherence links that every model forces, given the values. */
#pragma once

#include "replay/verdict/search/guess.h"

/* Adds them to the puzzle's web, and fits the guess to them. False if they contradict each other
 * so that no guess fits; the web then has a cycle. */
bool link_forced(struct puzzle *puzzle, struct guess *guess);

/* Makes `last` follow the other writes of its cell. Lists each link's start in `linked`. */
void link_last(struct puzzle *puzzle, const struct guess *guess, uint32_t last,
               struct list *linked);
