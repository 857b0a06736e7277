/* Finds an order of a trace's events in which each read gets its value. */
#pragma once

#include "replay/graph/puzzle.h"

/* Fills `order`, keeping to program order where it can and else to what store buffers allow,
 * and else to the values alone. Returns whether the order is sequentially consistent. */
bool schedule_events(const struct puzzle *puzzle, uint32_t *order);
