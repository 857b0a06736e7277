/* Where the arms of each branch come together again: immediate post-dominators. */
#pragma once

#include "tracer/x86/flow.h"

/* A new array with, for each block, the nearest other block through which every way out of the
 * function leads; or NO_BLOCK. */
uint32_t *joins_find(const struct flow_graph *graph);
