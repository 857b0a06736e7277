/* Passes events to the writer, up to a limit.
 *
 * Events come a thread at a time. Cutting where the count runs out would keep one thread's loads
 * and drop the other's stores that they read. So near the limit events are held back for a round,
 * and the last round is cut at one moment for all threads. */
#pragma once

#include "trace/writer.h"

struct event_limit {
    struct trace_writer *writer;
    uint64_t most; /* 0 for no limit */
    uint64_t written;
    GArray *held; /* struct event */
};

void limit_init(struct event_limit *limit, struct trace_writer *writer, uint64_t most);
void limit_clear(struct event_limit *limit);
void limit_add(struct event_limit *limit, const struct event *events, size_t count);

/* Call it after each round over the threads. False once the limit is passed. */
bool limit_settle(struct event_limit *limit);

/* Writes what still fits, and drops the rest. Returns whether everything did. */
bool limit_finish(struct event_limit *limit);
