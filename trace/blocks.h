/* Finds the heap block that an address lay in at some moment of a trace. */
#pragma once

#include "trace/trace.h"

/* The latest EVENT_ALLOC at or before `event` that covers `address`, or NO_EVENT. The first call
 * builds an index; several threads may call at once. */
uint32_t trace_block_at(const struct trace *trace, uint32_t event, uint64_t address);
