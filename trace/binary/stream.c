#include "trace/binary/stream.h"

#include "trace/binary/codec.h"
#include "trace/binary/stamp.h"

static void add_streams(struct streams *streams)
{
    uint32_t count = streams->trace->threads->len;

    if (count > streams->thread_count)
        streams->threads = g_renew(struct stream, streams->threads, count);
    while (streams->thread_count < count)
        streams->threads[streams->thread_count++] = (struct stream){ 0 };
}

bool streams_add_chunk(struct streams *streams, struct span chunk, uint32_t events)
{
    add_streams(streams);
    while (span_left(&chunk)) {
        uint64_t thread = varint_get(&chunk), count = varint_get(&chunk);
        struct encoded_run run = { span_take(&chunk, varint_get(&chunk)), count };

        if (chunk.broken || thread >= streams->thread_count || count == 0 ||
            count > MIN(events, MAX_RUN_EVENTS) || count > span_left(&run.bytes))
            return false;
        struct stream *stream = &streams->threads[thread];
        if (!stream->runs)
            stream->runs = g_array_new(FALSE, FALSE, sizeof(run));
        g_array_append_val(stream->runs, run);
        streams->event_count += count;
        events -= count;
    }
    return events == 0;
}

/* The thread may have gone on to store what the others are seen to load. */
static void end_in_gap(struct stream *stream)
{
    const struct event *last = stream->end - 1;

    if (last->kind != EVENT_EXIT && last->kind != EVENT_GAP)
        *stream->end++ = gap_at(last, 0);
}

/* It never shrinks: pages that go back to the kernel cost more than the decoding. */
static struct event *buffer_for(struct stream *stream, uint32_t count)
{
    if (count > stream->capacity) {
        stream->capacity = MIN(MAX(count, 2 * stream->capacity), MAX_RUN_EVENTS + 1);
        g_free(stream->buffer);
        stream->buffer = g_new(struct event, stream->capacity);
    }
    return stream->buffer;
}

bool streams_refill(struct streams *streams, uint32_t thread)
{
    struct stream *stream = &streams->threads[thread];

    if (!stream->runs || stream->next_run == stream->runs->len || streams->malformed) {
        stream->at = stream->end = NULL;
        return false;
    }
    const struct encoded_run *run =
        &g_array_index(stream->runs, struct encoded_run, stream->next_run++);
    stream->at = buffer_for(stream, run->count + 1);
    stream->end = stream->at + run->count;
    if (!codec_decode(streams->codec, run->bytes, thread, stream->at, run->count)) {
        streams->malformed = true;
        return streams_refill(streams, thread);
    }
    stamp_events(streams->trace, stream->at, run->count);
    if (streams->cut_off && stream->next_run == stream->runs->len)
        end_in_gap(stream);
    return true;
}

void streams_start(struct streams *streams, bool cut_off)
{
    add_streams(streams);
    streams->codec = codec_new();
    streams->cut_off = cut_off;
    streams->event_count += cut_off ? streams->thread_count : 0;
    for (uint32_t thread = 0; thread < streams->thread_count; thread++)
        streams_refill(streams, thread);
}

void streams_clear(struct streams *streams)
{
    for (uint32_t thread = 0; thread < streams->thread_count; thread++) {
        g_clear_pointer(&streams->threads[thread].runs, g_array_unref);
        g_free(streams->threads[thread].buffer);
    }
    g_free(streams->threads);
    g_free(streams->codec);
}
