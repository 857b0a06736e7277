/* The chunks' headers are read first, since they tell whether the trace fits memory before any
 * is spent. A bad checksum is an accident, and the trace ends there. Nonsense behind a good
 * checksum is no accident, and the file is refused. */
#include "trace/binary/read.h"

#include "trace/binary/chunk.h"
#include "trace/binary/merge.h"
#include "trace/binary/records.h"
#include "trace/large_array.h"
#include "trace/lend.h"
#include "trace/limits.h"

struct loader {
    const char *name;
    const uint8_t *start;
    struct span file;
    uint32_t most_events;
    struct record_reader records;
    struct streams streams;
    ZSTD_DCtx *unpacker;
    GPtrArray *unpacked; /* the event chunks */
    bool ended;
};

static bool is_known(const struct chunk *chunk)
{
    return chunk->kind >= CHUNK_RECORDS && chunk->kind <= CHUNK_END;
}

static bool check_limits(const struct loader *loader, GError **error)
{
    /* So many bytes of a chunk can grow to the memory that one event is allowed. */
    enum { RECORD_BYTES_PER_EVENT = 8, RUN_BYTES_PER_EVENT = 64 };
    struct span file = loader->file;
    uint64_t events = 0, overhead = 0;
    struct chunk chunk;

    while (events < loader->most_events && chunk_take(&file, &chunk)) {
        if (!is_known(&chunk))
            continue;
        if (chunk.plain_size > MAX_CHUNK_BYTES)
            return fail_with(error,
                             "%s has a chunk of %u bytes, and the limit is 64 MiB; fenceline "
                             "writes none such, so record again",
                             loader->name, chunk.plain_size);
        events += chunk.kind == CHUNK_EVENTS ? chunk.events : 0;
        overhead += chunk.plain_size /
                    (chunk.kind == CHUNK_EVENTS ? RUN_BYTES_PER_EVENT : RECORD_BYTES_PER_EVENT);
    }
    return events_fit_memory(MAX(events, overhead), loader->name, error);
}

static bool read_chunk(struct loader *loader, const struct chunk *chunk)
{
    g_autofree uint8_t *plain = chunk_unpack(chunk, loader->unpacker);

    if (!plain)
        return false;
    struct span bytes = { plain, plain + chunk->plain_size, false };
    loader->ended |= chunk->kind == CHUNK_END;
    if (chunk->kind != CHUNK_EVENTS)
        return records_read(&loader->records, bytes);
    g_ptr_array_add(loader->unpacked, g_steal_pointer(&plain));
    return streams_add_chunk(&loader->streams, bytes, chunk->events);
}

static bool refuse_malformed(const struct loader *loader, GError **error)
{
    if (loader->records.too_many_threads)
        return fail_with(error, "%s has more threads than the limit of %d; record a shorter run",
                         loader->name, MAX_THREADS);
    return fail_with(error, "%s is malformed, though its checksums are right; record again",
                     loader->name);
}

static bool has_enough(const struct loader *loader)
{
    return loader->streams.event_count >= loader->most_events;
}

static bool read_chunks(struct loader *loader, GError **error)
{
    struct span rest = loader->file;
    struct chunk chunk;

    while (!has_enough(loader) && chunk_take(&rest, &chunk) && chunk_is_intact(&chunk)) {
        if (is_known(&chunk) && !read_chunk(loader, &chunk))
            return refuse_malformed(loader, error);
        loader->file = rest;
    }
    return true;
}

static void note_cut(const struct loader *loader)
{
    struct trace *trace = loader->records.trace;
    g_autofree char *text = g_strdup_printf(
        loader->ended ? "The trace is cut off or damaged after byte %td, past its last event, and "
                        "results that were added to it are missing; run it again to get them."
                      : "The trace is cut off or damaged after byte %td, and what the program did "
                        "from there on is missing; record again for the whole run.",
        loader->file.at - loader->start);
    struct trace_caveat caveat = {
        .kind = CAVEAT_CUT_OFF,
        .count = span_left(&loader->file),
        .text = g_string_chunk_insert(trace->strings, text),
    };

    g_array_append_val(trace->caveats, caveat);
}

static bool merge_events(struct loader *loader, GError **error)
{
    struct trace *trace = loader->records.trace;
    bool stopped_early = has_enough(loader);

    if (!stopped_early && (!loader->ended || span_left(&loader->file)))
        note_cut(loader);
    streams_start(&loader->streams, !stopped_early && !loader->ended);
    uint32_t most = MIN(loader->streams.event_count, loader->most_events);
    trace->events = large_array(most + 1, sizeof(struct event));
    trace->event_count =
        trace->command.engine == ENGINE_INLINE
            ? merge_by_version(&loader->streams, trace->events, most, &trace->exact_order)
            : merge_by_time(&loader->streams, trace->events, most);
    return !loader->streams.malformed || refuse_malformed(loader, error);
}

struct trace *binary_trace_read(GBytes *bytes, const char *name, uint32_t most_events,
                                GError **error)
{
    size_t size;
    const uint8_t *start = g_bytes_get_data(bytes, &size);
    struct trace *trace = trace_new();
    struct loader loader = {
        .name = name,
        .start = start,
        .file = { start, start + size, false },
        .most_events = MAX(most_events, 1),
        .records.trace = trace,
        .streams.trace = trace,
        .unpacker = ZSTD_createDCtx(),
        .unpacked = g_ptr_array_new_with_free_func(g_free),
    };

    trace->command.engine = ENGINE_UPROBE;
    bool loaded = file_header_take(&loader.file, name, error) && check_limits(&loader, error) &&
                  read_chunks(&loader, error);
    records_finish(&loader.records);
    loaded = loaded && merge_events(&loader, error);
    streams_clear(&loader.streams);
    g_ptr_array_unref(loader.unpacked);
    ZSTD_freeDCtx(loader.unpacker);
    if (!loaded) {
        trace_free(trace);
        return NULL;
    }
    trace_lend_orders(trace);
    trace_index(trace);
    return trace;
}
