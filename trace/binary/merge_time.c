#include "trace/binary/merge.h"

#include "trace/binary/thread_heap.h"

uint32_t merge_by_time(struct streams *streams, struct event *out, uint32_t most)
{
    struct thread_heap heap;
    uint32_t merged = 0;

    thread_heap_fill(&heap, streams);
    while (heap.count && merged < most) {
        struct stream *stream = &streams->threads[heap.entries->thread];

        out[merged++] = *stream->at++;
        if (stream->at < stream->end || streams_refill(streams, heap.entries->thread)) {
            heap.entries->time = stream->at->time;
            thread_heap_sink_first(&heap);
        } else {
            thread_heap_pop(&heap);
        }
    }
    g_free(heap.entries);
    return merged;
}
