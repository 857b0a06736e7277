#include "tracer/process/clock.h"
#include "tracer/process/procfs.h"
#include "tracer/record/state.h"

/* Also the number of every thread past the limit, whose events are dropped. */
enum { MOST_THREADS = UINT16_MAX };

static void clear_thread(void *thread)
{
    g_free(((struct recorded_thread *)thread)->name);
}

struct recorder *recorder_new(struct trace_writer *writer, const struct record_options *options,
                              struct record_result *result)
{
    struct recorder *recorder = g_new(struct recorder, 1);

    *recorder = (struct recorder){
        .writer = writer,
        .cache = options->modules,
        .result = result,
        .epoch = clock_now(),
        .attached = options->pid != 0,
        .threads = g_array_new(FALSE, FALSE, sizeof(struct recorded_thread)),
        .thread_numbers = g_hash_table_new(NULL, NULL),
        .processes = g_hash_table_new(NULL, NULL),
        .images = g_ptr_array_new_with_free_func(image_free),
        .mappings = g_ptr_array_new_with_free_func(loaded_module_free),
        .files = g_hash_table_new_full(NULL, NULL, NULL, recorded_module_free),
        .sources = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
        .tools = g_ptr_array_new_with_free_func(g_free),
    };
    g_array_set_clear_func(recorder->threads, clear_thread);
    limit_init(&recorder->limit, writer, options->max_events);
    spaces_init(&recorder->spaces);
    return recorder;
}

static void recorder_free(struct recorder *recorder)
{
    limit_clear(&recorder->limit);
    spaces_clear(&recorder->spaces);
    g_array_unref(recorder->threads);
    g_hash_table_unref(recorder->thread_numbers);
    g_hash_table_unref(recorder->processes);
    g_ptr_array_unref(recorder->images);
    g_ptr_array_unref(recorder->mappings);
    g_hash_table_unref(recorder->files);
    g_hash_table_unref(recorder->sources);
    g_ptr_array_unref(recorder->tools);
    g_free(recorder);
}

bool recorder_is_attached(const struct recorder *recorder)
{
    return recorder->attached;
}

uint64_t recorder_epoch(const struct recorder *recorder)
{
    return recorder->epoch;
}

static void exhaust(struct recorder *recorder, const char *what)
{
    if (!recorder->exhausted)
        recorder_caveat(recorder, CAVEAT_LIMIT_REACHED, 1,
                        "The recording stopped early, because a trace holds at most %d %s; record "
                        "a smaller part of the work.",
                        MOST_THREADS, what);
    recorder->exhausted = true;
}

static uint16_t add_thread(struct recorder *recorder, pid_t pid, pid_t tid)
{
    if (recorder->threads->len == MOST_THREADS) {
        exhaust(recorder, "threads");
        return MOST_THREADS;
    }
    char *name = procfs_name(tid);
    struct recorded_thread thread = { .id = { pid, tid },
                                      .image = image_of(recorder, pid),
                                      .name = name ? name : g_strdup("") };

    trace_writer_add_thread(recorder->writer,
                            &(struct trace_thread){ .name = thread.name, .pid = pid, .tid = tid });
    g_array_append_val(recorder->threads, thread);
    g_hash_table_insert(recorder->thread_numbers, GINT_TO_POINTER(tid),
                        GUINT_TO_POINTER(recorder->threads->len));
    return recorder->threads->len - 1;
}

static guint number_plus_one(const struct recorder *recorder, pid_t tid)
{
    return GPOINTER_TO_UINT(g_hash_table_lookup(recorder->thread_numbers, GINT_TO_POINTER(tid)));
}

uint16_t recorder_thread(struct recorder *recorder, pid_t pid, pid_t tid)
{
    guint known = number_plus_one(recorder, tid);

    return known ? known - 1 : add_thread(recorder, pid, tid);
}

static void update_name(struct recorder *recorder, guint number)
{
    struct recorded_thread *thread =
        &g_array_index(recorder->threads, struct recorded_thread, number);
    g_autofree char *name = thread->ended ? NULL : procfs_name(thread->id.tid);

    thread->ended = !name;
    if (name && !g_str_equal(name, thread->name)) {
        trace_writer_rename_thread(recorder->writer, number, name);
        g_free(thread->name);
        thread->name = g_steal_pointer(&name);
    }
}

void recorder_end_thread(struct recorder *recorder, pid_t tid, bool same_image)
{
    guint known = number_plus_one(recorder, tid);

    if (known && same_image)
        update_name(recorder, known - 1);
    if (known)
        g_array_index(recorder->threads, struct recorded_thread, known - 1).ended = true;
}

void recorder_forget_thread(struct recorder *recorder, pid_t tid)
{
    recorder_end_thread(recorder, tid, false);
    g_hash_table_remove(recorder->thread_numbers, GINT_TO_POINTER(tid));
}

void recorder_update_names(struct recorder *recorder)
{
    for (guint number = 0; number < recorder->threads->len; number++)
        update_name(recorder, number);
}

void recorder_add_events(struct recorder *recorder, struct event *events, size_t count)
{
    if (count == 0 || events->thread >= recorder->threads->len)
        return;
    struct image *image =
        g_array_index(recorder->threads, struct recorded_thread, events->thread).image;

    if (!spaces_translate(&recorder->spaces, &image->view, events, count)) {
        exhaust(recorder, "processes and shared objects");
        return;
    }
    if (image->unnamed->len > 0)
        describe_variables(recorder, image);
    limit_add(&recorder->limit, events, count);
}

void recorder_caveat(struct recorder *recorder, enum caveat_kind kind, uint64_t count,
                     const char *format, ...)
{
    struct record_result *result = recorder->result;
    va_list arguments;

    va_start(arguments, format);
    g_autofree char *text = g_strdup_vprintf(format, arguments);
    va_end(arguments);

    struct trace_caveat caveat = { kind, count,
                                   g_string_chunk_insert_const(result->strings, text) };
    for (guint i = 0; i < result->caveats->len; i++) {
        struct trace_caveat *known = &g_array_index(result->caveats, struct trace_caveat, i);

        if (known->kind == kind && known->text == caveat.text) {
            known->count += count;
            return;
        }
    }
    g_array_append_val(result->caveats, caveat);
}

void recorder_attach(struct recorder *recorder, const char *name, GBytes *bytes)
{
    trace_writer_attach(recorder->writer, name, bytes);
}

void recorder_give_up(struct recorder *recorder)
{
    recorder->gave_up = true;
}

/* Counts grow as long as events come, so caveats wait until then. A trace that was cut off earlier
 * is known to lack things anyway. */
static void write_caveats(struct recorder *recorder)
{
    const GArray *caveats = recorder->result->caveats;

    while (recorder->written_caveats < caveats->len)
        trace_writer_add_caveat(recorder->writer, &g_array_index(caveats, struct trace_caveat,
                                                                 recorder->written_caveats++));
}

void recorder_let_go(struct recorder *recorder)
{
    recorder->let_go = true;
}

void recorder_stop(struct recorder *recorder)
{
    if (!limit_finish(&recorder->limit))
        recorder_caveat(recorder, CAVEAT_LIMIT_REACHED, 1,
                        "The recording stopped at its limit of %lu events, and what the program "
                        "did later was not seen; raise --max-events, or give 0 for no limit.",
                        recorder->limit.most);
    describe_unseen_code(recorder);
    write_caveats(recorder);
}

bool recorder_finish(struct recorder *recorder, GError **error)
{
    struct record_result *result = recorder->result;

    recorder_update_names(recorder);
    write_caveats(recorder);
    trace_writer_flush(recorder->writer, NULL);
    result->total.events = recorder->limit.written;
    result->total.bytes = trace_writer_bytes(recorder->writer);

    bool closed = trace_writer_close(recorder->writer, result->ending, error);
    recorder_free(recorder);
    return closed;
}
