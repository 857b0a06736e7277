/* Puts the threads' events into one order. */
#pragma once

#include "trace/binary/stream.h"

/* Writes at most `most` events to `out`, and returns how many. */
uint32_t merge_by_time(struct streams *streams, struct event *out, uint32_t most);

/* The same for events with versions. `exact` is cleared if they contradict each other. */
uint32_t merge_by_version(struct streams *streams, struct event *out, uint32_t most, bool *exact);
