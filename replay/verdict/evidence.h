/* Whether a cycle in a recording by traps is a reordering that happened, and not the trace of
 * something that the recording missed. */
#pragma once

#include "replay/graph/puzzle.h"

/* The times at which some thread's stores may be missing. */
GArray *blind_spells(const struct puzzle *puzzle);

bool cycle_is_credible(const struct puzzle *puzzle, const GArray *blind, const struct cycle *cycle);
