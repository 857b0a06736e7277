#include "trace/binary/merge.h"

/* A heap of the threads that have events left, with the earliest on top. */
struct waiting {
    uint64_t time;
    uint32_t thread;
};

static inline bool is_earlier(struct waiting a, struct waiting b)
{
    return a.time < b.time || (a.time == b.time && a.thread < b.thread);
}

static inline void sift_down(struct waiting *heap, uint32_t count, uint32_t at)
{
    struct waiting moved = heap[at];

    for (uint32_t child; (child = 2 * at + 1) < count; at = child) {
        child += child + 1 < count && is_earlier(heap[child + 1], heap[child]);
        if (!is_earlier(heap[child], moved))
            break;
        heap[at] = heap[child];
    }
    heap[at] = moved;
}

uint32_t merge_by_time(struct streams *streams, struct event *out, uint32_t most)
{
    g_autofree struct waiting *heap = g_new0(struct waiting, streams->thread_count + 1);
    uint32_t count = 0, merged = 0;

    for (uint32_t thread = 0; thread < streams->thread_count; thread++)
        if (streams->threads[thread].at)
            heap[count++] = (struct waiting){ streams->threads[thread].at->time, thread };
    for (uint32_t at = count / 2; at-- > 0;)
        sift_down(heap, count, at);
    while (count && merged < most) {
        struct stream *stream = &streams->threads[heap->thread];

        out[merged++] = *stream->at++;
        if (stream->at < stream->end || streams_refill(streams, heap->thread))
            heap->time = stream->at->time;
        else
            *heap = heap[--count];
        sift_down(heap, count, 0);
    }
    return merged;
}
