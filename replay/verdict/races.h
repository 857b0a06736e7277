/* Data races: two accesses of one location by different threads, at least one a store and at
 * least one plain, that nothing orders. */
#pragma once

#include "replay/verdict/observed.h"
#include "replay/verdict/search/guess.h"

/* By vector clocks, under c11 or lkmm. `source` gives, by event, the store that each read saw. */
void observe_races(struct observer *observer, const uint32_t *source);

/* By the kernel model's own definition, which takes a search for each pair. The guess must be
 * applied to the puzzle. */
void observe_kernel_races(struct observer *observer, struct puzzle *puzzle,
                          const struct guess *guess);

void observe_race(struct observer *observer, uint32_t first, uint32_t second);
