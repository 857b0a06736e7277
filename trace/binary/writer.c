/* Records go out before the events that refer to them, and every thread's events go out together,
 * so that the file is a whole trace up to some moment after each chunk. */
#include "trace/writer.h"

#include "trace/binary/chunk.h"
#include "trace/binary/codec.h"
#include "trace/binary/fold.h"
#include "trace/binary/records.h"
#include "trace/limits.h"
#include "trace/output_file.h"

#include <sys/file.h>
#include <unistd.h>

/* A chunk is written when it holds this much. A cut-off file loses no more than that. */
enum { FULL_CHUNK_EVENTS = 1 << 16, FULL_CHUNK_BYTES = 1 << 20 };
enum { MAX_SOURCE_BYTES = MAX_CHUNK_BYTES / 2 };

struct trace_writer {
    int fd;
    char *path;
    GError *failure;
    uint64_t bytes;
    ZSTD_CCtx *packer;
    struct codec *codec;
    GByteArray *records, *runs, *out;
    uint32_t events_in_runs, events_held; /* the second counts the threads' open runs too */
    GPtrArray *open_runs;                 /* struct folded_run * or NULL, by thread */
    GArray *active_threads;               /* uint16_t: those with an open run */
    uint32_t module_count, site_count, type_count;
    bool out_of_threads;
};

static struct trace_writer *writer_new(int fd, const char *path)
{
    struct trace_writer *writer = g_new(struct trace_writer, 1);

    *writer = (struct trace_writer){
        .fd = fd,
        .path = g_strdup(path),
        .packer = ZSTD_createCCtx(),
        .codec = codec_new(),
        .records = g_byte_array_new(),
        .runs = g_byte_array_new(),
        .out = g_byte_array_new(),
        .open_runs = g_ptr_array_new(),
        .active_threads = g_array_new(FALSE, FALSE, sizeof(uint16_t)),
    };
    return writer;
}

/* Call it with no run open. */
static bool writer_free(struct trace_writer *writer, GError **error)
{
    if (close(writer->fd) != 0 && !writer->failure)
        output_failed(writer->path, &writer->failure);
    bool written = !writer->failure;
    if (!written)
        g_propagate_error(error, writer->failure);
    ZSTD_freeCCtx(writer->packer);
    g_byte_array_unref(writer->records);
    g_byte_array_unref(writer->runs);
    g_byte_array_unref(writer->out);
    g_ptr_array_unref(writer->open_runs);
    g_array_unref(writer->active_threads);
    g_free(writer->codec);
    g_free(writer->path);
    g_free(writer);
    return written;
}

static void write_chunk(struct trace_writer *writer, enum chunk_kind kind, uint32_t events,
                        GByteArray *plain)
{
    GByteArray *out = writer->out;

    if (plain->len > MAX_CHUNK_BYTES && !writer->failure)
        (void)fail_with(&writer->failure,
                        "cannot write %s: one record is larger than the limit of 64 MiB; narrow "
                        "the recording with --module",
                        writer->path);
    if (plain->len && !writer->failure) {
        chunk_append(out, writer->packer, kind, events, plain);
        if (output_write(writer->fd, out->data, out->len, writer->path, &writer->failure))
            writer->bytes += out->len;
    }
    g_byte_array_set_size(out, 0);
    g_byte_array_set_size(plain, 0);
}

/* Where the next record goes. */
static GByteArray *records(struct trace_writer *writer)
{
    if (writer->records->len >= FULL_CHUNK_BYTES)
        write_chunk(writer, CHUNK_RECORDS, 0, writer->records);
    return writer->records;
}

static void encode_run(struct trace_writer *writer, uint16_t thread, struct folded_run *run)
{
    if (!run->count)
        return;
    struct span bytes = codec_encode(writer->codec, run->events, run->count);
    varint_append(writer->runs, thread);
    varint_append(writer->runs, run->count);
    varint_append(writer->runs, span_left(&bytes));
    g_byte_array_append(writer->runs, bytes.at, span_left(&bytes));
    writer->events_in_runs += run->count;
    folded_run_restart(run);
}

/* A thread that has been idle for a whole chunk, or any at the end, gives up its memory. */
static void write_held(struct trace_writer *writer, bool last)
{
    for (uint32_t i = writer->active_threads->len; i-- > 0;) {
        uint16_t thread = g_array_index(writer->active_threads, uint16_t, i);
        struct folded_run *run = writer->open_runs->pdata[thread];
        bool idle = !run->count;

        encode_run(writer, thread, run);
        if (idle || last) {
            g_free(run->events);
            g_clear_pointer(&writer->open_runs->pdata[thread], g_free);
            g_array_remove_index_fast(writer->active_threads, i);
        }
    }
    write_chunk(writer, CHUNK_RECORDS, 0, writer->records);
    write_chunk(writer, CHUNK_EVENTS, writer->events_in_runs, writer->runs);
    writer->events_in_runs = writer->events_held = 0;
}

struct trace_writer *trace_writer_open(const char *path, const struct trace_command *command,
                                       GError **error)
{
    int fd = output_create(path, OUTPUT_TRACE, error);

    if (fd < 0)
        return NULL;
    struct trace_writer *writer = writer_new(fd, path);
    file_header_append(writer->out);
    record_command(writer->records, command);
    write_held(writer, false);
    if (!writer->failure)
        return writer;
    writer_free(writer, error);
    return NULL;
}

uint32_t trace_writer_add_thread(struct trace_writer *writer, const struct trace_thread *thread)
{
    static const struct trace_caveat out_of_threads = {
        .kind = CAVEAT_LIMIT_REACHED,
        .text = "The program started more threads than the 65535 that a trace can hold, and the "
                "later ones are missing; record a shorter run.",
    };

    if (writer->open_runs->len == MAX_THREADS) {
        if (!writer->out_of_threads)
            trace_writer_add_caveat(writer, &out_of_threads);
        writer->out_of_threads = true;
        return MAX_THREADS;
    }
    record_thread(records(writer), thread);
    g_ptr_array_add(writer->open_runs, NULL);
    return writer->open_runs->len - 1;
}

uint32_t trace_writer_add_module(struct trace_writer *writer, const struct trace_module *module)
{
    record_module(records(writer), module);
    return writer->module_count++;
}

uint32_t trace_writer_add_site(struct trace_writer *writer, const struct site *site)
{
    record_site(records(writer), site);
    return writer->site_count++;
}

uint32_t trace_writer_add_type(struct trace_writer *writer, const struct trace_type *type)
{
    record_type(records(writer), type);
    return writer->type_count++;
}

void trace_writer_rename_thread(struct trace_writer *writer, uint32_t thread, const char *name)
{
    record_thread_name(records(writer), thread, name);
}

void trace_writer_add_symbol(struct trace_writer *writer, const struct trace_symbol *symbol)
{
    record_symbol(records(writer), symbol);
}

void trace_writer_add_source(struct trace_writer *writer, const struct trace_source *source)
{
    if (strlen(source->text) <= MAX_SOURCE_BYTES)
        record_source(records(writer), source);
}

void trace_writer_add_caveat(struct trace_writer *writer, const struct trace_caveat *caveat)
{
    record_caveat(records(writer), caveat);
}

void trace_writer_add_stack(struct trace_writer *writer, const struct trace_stack *stack)
{
    record_stack(records(writer), stack);
}

void trace_writer_attach(struct trace_writer *writer, const char *name, GBytes *bytes)
{
    size_t offset = 0;

    do {
        record_attachment_piece(records(writer), name, bytes, offset);
        offset += ATTACHMENT_PIECE_BYTES;
    } while (offset < g_bytes_get_size(bytes));
}

static struct folded_run *open_run(struct trace_writer *writer, uint16_t thread)
{
    if (!writer->open_runs->pdata[thread]) {
        writer->open_runs->pdata[thread] = g_new0(struct folded_run, 1);
        g_array_append_val(writer->active_threads, thread);
    }
    return writer->open_runs->pdata[thread];
}

void trace_writer_add_events(struct trace_writer *writer, const struct event *events, size_t count)
{
    if (!count || events->thread >= writer->open_runs->len)
        return;
    for (size_t done = 0; done < count && !writer->failure;) {
        struct folded_run *run = open_run(writer, events->thread);

        if (run->count == MAX_RUN_EVENTS)
            encode_run(writer, events->thread, run);
        writer->events_held -= run->count;
        done += folded_run_add(run, events + done, count - done);
        writer->events_held += run->count;
        if (writer->events_held >= FULL_CHUNK_EVENTS)
            write_held(writer, false);
    }
}

bool trace_writer_flush(struct trace_writer *writer, GError **error)
{
    write_held(writer, false);
    if (writer->failure)
        g_propagate_error(error, g_error_copy(writer->failure));
    return !writer->failure;
}

uint64_t trace_writer_bytes(const struct trace_writer *writer)
{
    return writer->bytes;
}

bool trace_writer_close(struct trace_writer *writer, struct trace_ending ending, GError **error)
{
    write_held(writer, true);
    record_ending(writer->records, ending);
    write_chunk(writer, CHUNK_END, 0, writer->records);
    return writer_free(writer, error);
}

/* What lies past the last whole chunk is of use to no reader, and would hide what we add. */
static bool seek_past_last_chunk(int fd, const char *path, GError **error)
{
    g_autoptr(GMappedFile) mapped = g_mapped_file_new_from_fd(fd, FALSE, error);
    struct chunk chunk;

    if (!mapped)
        return false;
    const uint8_t *start = (const uint8_t *)g_mapped_file_get_contents(mapped);
    size_t size = g_mapped_file_get_length(mapped);
    if (!file_has_magic(start, size))
        return fail_with(error, "%s is not a recording; make one with 'fenceline record'", path);
    struct span file = { start, start + size, false };
    if (!file_header_take(&file, path, error))
        return false;
    off_t end = file.at - start;
    while (chunk_take(&file, &chunk) && chunk_is_intact(&chunk))
        end = file.at - start;
    return (ftruncate(fd, end) == 0 && lseek(fd, end, SEEK_SET) == end) ||
           output_failed(path, error);
}

bool trace_append_attachment(const char *path, const char *name, GBytes *bytes, GError **error)
{
    int fd = output_reopen(path, error);

    if (fd < 0)
        return false;
    struct trace_writer *writer = writer_new(fd, path);
    flock(fd, LOCK_EX);
    if (seek_past_last_chunk(fd, path, &writer->failure)) {
        trace_writer_attach(writer, name, bytes);
        write_held(writer, true);
    }
    return writer_free(writer, error);
}
