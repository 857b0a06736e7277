/* Which memory begins a new life at an allocation or a free. A free counts because the C library
 * may hand the block out again unseen, as strdup() does. */
#pragma once

#include "trace/index_map.h"
#include "trace/trace.h"

/* Taken for the size of a block whose allocation was not seen. */
enum { UNKNOWN_BLOCK_BYTES = 4096 };

static inline bool event_renews_memory(const struct event *event)
{
    return event->kind == EVENT_ALLOC || event->kind == EVENT_FREE;
}

/* How many bytes from the event's address are new. Give it each such event in turn, with one map,
 * in which it keeps the live blocks. */
static inline uint64_t heap_renew(struct index_map *live, const struct trace *trace, uint32_t index)
{
    bool allocates = trace->events[index].kind == EVENT_ALLOC;
    uint32_t *entry = index_map_entry(live, trace->events[index].address);
    uint32_t allocation = allocates ? index : *entry;

    *entry = allocates ? index : NO_INDEX;
    return allocation == NO_INDEX ? UNKNOWN_BLOCK_BYTES : trace->events[allocation].length;
}
