#include "tui/data/document.h"

#include "tui/data/jobs.h"

enum { HEAD_EVENTS = 2000, RELOAD_PAUSE_US = 300000 };

/* What a job is given and what it leaves. */
struct task {
    struct job job;
    enum news (*finish)(struct document *document, struct task *task);
    char *path;
    struct scene *scene;
    struct analysis_options options;
    GArray *imagined;
    GBytes *bytes;
    unsigned number; /* the edition that is analysed, or the finding that was forced */
    struct study *study;
    struct forced_run *forced;
    GError *error;
};

struct retired {
    void *data;
    GDestroyNotify release;
};

static void free_task(void *data)
{
    struct task *task = data;

    study_free(task->study);
    forced_run_free(task->forced);
    scene_unref(task->scene);
    g_clear_pointer(&task->imagined, g_array_unref);
    g_clear_pointer(&task->bytes, g_bytes_unref);
    g_clear_error(&task->error);
    g_free(task->path);
    g_free(task);
}

static void retire(struct document *document, void *data, GDestroyNotify release)
{
    struct retired retired = { data, release };

    g_array_append_val(document->retired, retired);
}

static void release_retired(void *data)
{
    struct retired *retired = data;

    release_in_background(retired->data, retired->release);
}

static void replace_study(struct document *document, struct study **place, struct study *study)
{
    retire(document, *place, (GDestroyNotify)study_free);
    *place = study;
    g_array_unref(document->findings);
    document->findings = study_compare(document->baseline, document->variant);
}

static enum news report(struct document *document, struct task *task, enum news news)
{
    g_clear_error(&document->trouble);
    document->trouble = g_steal_pointer(&task->error);
    return news;
}

static void start(struct document *document, const struct task *task)
{
    jobs_start(document->jobs, g_memdup2(task, sizeof *task));
}

static void load(struct job *job)
{
    struct task *task = (struct task *)job;
    struct trace *trace = trace_load(task->path, &task->error);

    if (trace)
        task->scene = scene_adopt(trace);
}

static enum news finish_load(struct document *document, struct task *task)
{
    document->loading = false;
    document->reload_time = g_get_monotonic_time() + RELOAD_PAUSE_US;
    if (!task->scene)
        return report(document, task, NEWS_FAILURE);
    if (document->paused && document->complete)
        return NEWS_NONE;
    replace_study(document, &document->variant, NULL);
    replace_study(document, &document->baseline, NULL);
    retire(document, document->given, (GDestroyNotify)scene_unref);
    document->given = g_steal_pointer(&task->scene);
    document->complete = true;
    document_suppose_nothing(document);
    return NEWS_TRACE;
}

static void start_load(struct document *document)
{
    document->loading = true;
    start(document, &(struct task){ .job.run = load,
                                    .finish = finish_load,
                                    .path = g_strdup(document->source.path) });
}

static void analyse(struct job *job)
{
    struct task *task = (struct task *)job;

    task->options.imagined = (const struct imagined_fence *)task->imagined->data;
    task->options.imagined_count = task->imagined->len;
    task->study = study_run(task->scene, &task->options, &task->error);
}

static enum news finish_baseline(struct document *document, struct task *task)
{
    document->analysing = false;
    if (task->scene != document->given)
        return NEWS_NONE;
    if (!task->study)
        return report(document, task, NEWS_FAILURE);
    replace_study(document, &document->baseline, g_steal_pointer(&task->study));
    return NEWS_BASELINE;
}

static enum news finish_variant(struct document *document, struct task *task)
{
    document->analysing = false;
    if (task->number != document->edition)
        return NEWS_NONE;
    if (!task->study) {
        document_suppose_nothing(document);
        return report(document, task, NEWS_TROUBLE);
    }
    document->variant_edition = task->number;
    replace_study(document, &document->variant, g_steal_pointer(&task->study));
    return NEWS_VARIANT;
}

static void start_analysis(struct document *document)
{
    struct task task = {
        .job.run = analyse,
        .finish = document->baseline ? finish_variant : finish_baseline,
        .scene = scene_ref(document->given),
        .options = { .models = document->source.models, .intent = document->source.intent },
        .imagined = g_array_copy(document->imagined),
        .number = document->edition,
    };

    if (!document->baseline)
        g_array_set_size(task.imagined, 0);
    else if (document->supposed_models)
        task.options.models = document->supposed_models;
    document->analysing = true;
    start(document, &task);
}

static void load_forced(struct job *job)
{
    struct task *task = (struct task *)job;

    task->forced = forced_run_load(task->bytes, task->number, &task->error);
}

static enum news finish_forced(struct document *document, struct task *task)
{
    document->loading_forced = false;
    if (!task->forced)
        return report(document, task, NEWS_TROUBLE);
    retire(document, document->forced, (GDestroyNotify)forced_run_free);
    document->forced = g_steal_pointer(&task->forced);
    return NEWS_FORCED;
}

bool document_want_forced(struct document *document, unsigned id)
{
    GBytes *bytes = forced_run_bytes(document->given->trace, id);

    if (bytes && !document->loading_forced) {
        document->loading_forced = true;
        start(document, &(struct task){ .job.run = load_forced,
                                        .finish = finish_forced,
                                        .bytes = g_bytes_ref(bytes),
                                        .number = id });
    }
    return bytes != NULL;
}

bool document_open(struct document *document, const struct document_source *source, GError **error)
{
    /* A pipe can be read only once. */
    bool has_head = !g_str_equal(source->path, STANDARD_INPUT_PATH) &&
                    g_file_test(source->path, G_FILE_TEST_IS_REGULAR);
    struct trace *head = has_head ? trace_load_head(source->path, HEAD_EVENTS, error)
                                  : trace_load(source->path, error);

    if (!head)
        return false;
    *document = (struct document){
        .source = *source,
        .given = scene_adopt(head),
        .complete = !has_head,
        .live = source->live != NULL,
        .imagined = g_array_new(FALSE, FALSE, sizeof(struct imagined_fence)),
        .findings = study_compare(NULL, NULL),
        .jobs = jobs_new(),
        .retired = g_array_new(FALSE, FALSE, sizeof(struct retired)),
    };
    g_array_set_clear_func(document->retired, release_retired);
    return true;
}

void document_close(struct document *document)
{
    for (struct job *job; (job = jobs_take(document->jobs));)
        release_in_background(job, free_task);
    retire(document, document->variant, (GDestroyNotify)study_free);
    retire(document, document->baseline, (GDestroyNotify)study_free);
    retire(document, document->forced, (GDestroyNotify)forced_run_free);
    retire(document, document->given, (GDestroyNotify)scene_unref);
    g_array_unref(document->retired);
    g_array_unref(document->imagined);
    g_array_unref(document->findings);
    g_clear_error(&document->trouble);
    jobs_unref(document->jobs);
}

/* A recording that still grows is judged only while it is paused. */
static void start_what_is_due(struct document *document)
{
    bool growing = document->live && !document->paused;
    bool variant_due =
        document_supposes(document) && document->variant_edition != document->edition;

    if (document->loading)
        return;
    if (!document->complete || (growing && g_get_monotonic_time() >= document->reload_time))
        start_load(document);
    else if (!growing && !document->analysing && (!document->baseline || variant_due))
        start_analysis(document);
}

static enum news watch_recorder(struct document *document)
{
    const struct live_source *live = document->source.live;

    g_clear_error(&document->trouble);
    if (!document->live || document->paused || document->loading ||
        !live->ended(live->context, &document->trouble))
        return NEWS_NONE;
    document->live = false;
    start_load(document);
    return document->trouble ? NEWS_TROUBLE : NEWS_NONE;
}

enum news document_poll(struct document *document)
{
    g_array_set_size(document->retired, 0);
    for (struct task *task; (task = (struct task *)jobs_take(document->jobs));) {
        enum news news = task->finish(document, task);

        retire(document, task, free_task);
        if (news != NEWS_NONE)
            return news;
    }
    if (document->variant && !document_supposes(document)) {
        replace_study(document, &document->variant, NULL);
        return NEWS_VARIANT;
    }
    enum news news = watch_recorder(document);
    start_what_is_due(document);
    return news;
}

const char *document_activity(const struct document *document)
{
    if (document->live && !document->paused)
        return NULL;
    if (document->loading || document->loading_forced)
        return "loading";
    return document->analysing ? "analysing" : NULL;
}

void document_suppose_models(struct document *document, model_set models)
{
    document->supposed_models = models;
    document->edition++;
}

void document_imagine(struct document *document, struct imagined_fence fence)
{
    const struct trace *trace = document->given->trace;

    for (guint i = document->imagined->len; i-- > 0;)
        if (same_site(trace,
                      g_array_index(document->imagined, struct imagined_fence, i).after_event,
                      trace, fence.after_event))
            g_array_remove_index(document->imagined, i);
    g_array_append_val(document->imagined, fence);
    document->edition++;
}

void document_suppose_nothing(struct document *document)
{
    g_array_set_size(document->imagined, 0);
    document_suppose_models(document, 0);
}
