/* Threads by the time of their next event, with the earliest first. */
#pragma once

#include "trace/binary/stream.h"

struct waiting {
    uint64_t time;
    uint32_t thread;
};

struct thread_heap {
    struct waiting *entries; /* free it with g_free */
    uint32_t count;
};

static inline bool is_earlier(struct waiting a, struct waiting b)
{
    return a.time < b.time || (a.time == b.time && a.thread < b.thread);
}

/* Call it when the first entry's time has grown. */
static inline void thread_heap_sink_first(struct thread_heap *heap)
{
    struct waiting *entries = heap->entries, moved = entries[0];
    uint32_t at = 0;

    for (uint32_t child; (child = 2 * at + 1) < heap->count; at = child) {
        child += child + 1 < heap->count && is_earlier(entries[child + 1], entries[child]);
        if (!is_earlier(entries[child], moved))
            break;
        entries[at] = entries[child];
    }
    entries[at] = moved;
}

static inline uint32_t thread_heap_pop(struct thread_heap *heap)
{
    uint32_t thread = heap->entries[0].thread;

    heap->entries[0] = heap->entries[--heap->count];
    thread_heap_sink_first(heap);
    return thread;
}

static inline void thread_heap_push(struct thread_heap *heap, uint64_t time, uint32_t thread)
{
    struct waiting added = { time, thread };
    uint32_t at = heap->count++;

    for (; at && is_earlier(added, heap->entries[(at - 1) / 2]); at = (at - 1) / 2)
        heap->entries[at] = heap->entries[(at - 1) / 2];
    heap->entries[at] = added;
}

/* Makes the heap, of the threads that have events. */
static inline void thread_heap_fill(struct thread_heap *heap, const struct streams *streams)
{
    *heap = (struct thread_heap){ g_new0(struct waiting, streams->thread_count + 1), 0 };
    for (uint32_t thread = 0; thread < streams->thread_count; thread++)
        if (streams->threads[thread].at)
            thread_heap_push(heap, streams->threads[thread].at->time, thread);
}
