#include "tracer/record/session.h"

#include "tracer/process/clock.h"
#include "tracer/process/procfs.h"
#include "tracer/record/cache.h"
#include "tracer/record/fitness.h"

#include <sys/sysinfo.h>

#define TICK_INTERVAL  (100 * MILLISECOND)
#define FLUSH_INTERVAL (500 * MILLISECOND)

/* A round that brings fewer events than this is not worth repeating at once. */
enum { BUSY_EVENTS = 2048 };

bool session_open(struct session *session, const struct record_options *options,
                  struct record_result *result)
{
    *session = (struct session){ .options = options, .engine = options->engine, .result = result };
    session->state = session->engine->open(options->engine_settings, &session->failure);
    return session->state;
}

bool session_create_trace(struct session *session, struct trace_command *command)
{
    command->host = g_get_host_name();
    command->cpu_count = get_nprocs_conf();
    command->started = time(NULL);
    command->engine = session->engine->id;

    struct trace_writer *writer =
        trace_writer_open(session->options->output, command, &session->failure);
    if (!writer)
        return false;
    session->recorder = recorder_new(writer, session->options, session->result);
    session->recording = trace_writer_flush(writer, &session->failure);
    return session->recording;
}

static bool tell_of_code(struct session *session, pid_t pid, pid_t tid, struct module_change change,
                         GError **error)
{
    return !session->engine->modules_changed || change.added->len + change.removed->len == 0 ||
           session->engine->modules_changed(session->state, pid, tid, change, error);
}

static bool bears_tracing(pid_t pid, const GPtrArray *modules, GError **error)
{
    g_auto(GStrv) environment = procfs_words(pid, "environ");

    for (guint i = 0; i < modules->len; i++) {
        const struct loaded_module *loaded = modules->pdata[i];

        if (loaded->main_program)
            return program_bears_tracing(module_file(loaded->file->module), environment, error);
    }
    return true;
}

bool session_read_image(struct session *session, pid_t pid, GError **error)
{
    struct recorder *recorder = session->recorder;
    g_autoptr(GPtrArray) added = g_ptr_array_new(), removed = g_ptr_array_new();

    recorder_forget_thread(recorder, pid);
    return image_scan(recorder, image_start(recorder, pid), procfs_live_thread(pid), added, removed,
                      error) &&
           (recorder->attached || bears_tracing(pid, added, error));
}

bool session_probe_image(struct session *session, pid_t pid, GError **error)
{
    struct recorder *recorder = session->recorder;
    g_autoptr(GPtrArray) none = g_ptr_array_new();

    if (!session->recording)
        return true;
    if (session->engine->image_started &&
        !session->engine->image_started(session->state, recorder, pid, error))
        return false;
    return tell_of_code(session, pid, recorder->attached ? 0 : pid,
                        (struct module_change){ image_of(recorder, pid)->modules, none }, error);
}

void session_update_code(struct session *session, pid_t pid, pid_t tid)
{
    struct recorder *recorder = session->recorder;
    g_autoptr(GPtrArray) added = g_ptr_array_new(), removed = g_ptr_array_new();
    g_autoptr(GError) error = NULL;

    if (image_scan(recorder, image_of(recorder, pid), tid ? tid : procfs_live_thread(pid), added,
                   removed, &error) &&
        session->recording)
        tell_of_code(session, pid, tid, (struct module_change){ added, removed }, &error);
    if (!session->recording)
        return;
    if (error)
        recorder_caveat(recorder, CAVEAT_UNPROBED_MODULE, 0, "Some code was not probed: %s.",
                        error->message);
    for (guint i = 0; !tid && i < added->len; i++) {
        const struct loaded_module *loaded = added->pdata[i];

        if (module_coverage(loaded->file->module).scope != SCOPE_NOTHING)
            recorder_caveat(recorder, CAVEAT_UNPROBED_MODULE, 1,
                            "%s was probed a moment after it was loaded, so its first accesses "
                            "were not seen.",
                            loaded->path);
    }
}

void session_stop(struct session *session)
{
    if (!session->recording)
        return;
    session->recording = false;
    if (session->started)
        session->result->total.seconds = (double)(clock_now() - session->started) / SECOND;
    if (session->engine->stop)
        session->engine->stop(session->state);
    session->engine->drain(session->state);
    recorder_stop(session->recorder);
}

bool session_step(struct session *session)
{
    if (!session->recording)
        return false;
    size_t moved = session->engine->drain(session->state);

    if (limit_settle(&session->recorder->limit) && !session->recorder->exhausted)
        return moved >= BUSY_EVENTS;
    session_stop(session);
    if (!session->recorder->attached)
        session_notice(session, "the recording has reached its limit; the program runs on");
    return false;
}

static void flush(struct session *session)
{
    if (session->failure || trace_writer_flush(session->recorder->writer, &session->failure))
        return;
    session_stop(session);
}

bool session_tick(struct session *session)
{
    const struct record_options *options = session->options;
    struct recorder *recorder = session->recorder;
    uint64_t now = clock_now();

    if (now < session->next_tick)
        return false;
    session->next_tick = now + TICK_INTERVAL;
    if (now >= session->next_flush) {
        session->next_flush = now + FLUSH_INTERVAL;
        recorder_update_names(recorder);
        flush(session);
    }
    if (options->progress && session->recording && session->started)
        options->progress(options->context, (struct record_progress){
                                                recorder->limit.written,
                                                trace_writer_bytes(recorder->writer),
                                                (double)(now - session->started) / SECOND,
                                            });
    return true;
}

bool session_is_over(const struct session *session)
{
    const struct record_options *options = session->options;

    return (options->stop && *options->stop) ||
           (options->duration && session->started &&
            clock_now() - session->started >= options->duration);
}

void session_notice(const struct session *session, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_autofree char *text = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    if (session->options->notice)
        session->options->notice(session->options->context, text);
}

bool session_close(struct session *session, GError **error)
{
    session_stop(session);
    if (session->state)
        session->engine->close(session->state);
    if (session->recorder)
        recorder_finish(session->recorder, session->failure ? NULL : &session->failure);
    if (!session->failure)
        return module_cache_has_selection(session->options->modules, error);
    g_propagate_error(error, session->failure);
    return false;
}
