/* Settles reads of a flag by counting. A thread that sees another raise a flag n separate times
 * has read n different stores, in their order; if the other raised it just n times, that says
 * which store each read saw. */
#pragma once

#include "replay/graph/puzzle.h"

/* For a text trace. By node: the only write that the read can have seen, or NO_NODE. The caller
 * frees it. */
uint32_t *sources_by_counting(const struct puzzle *puzzle);
