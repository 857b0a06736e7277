#include "cli/forcing.h"

#include "cli/command/command.h"
#include "cli/record_summary.h"
#include "cli/report/report.h"
#include "replay/force/scout.h"
#include "replay/force/store.h"
#include "replay/results.h"
#include "trace/output_file.h"
#include "tracer/process/clock.h"

#include <unistd.h>

#define SHORTEST_BUDGET (6 * SECOND)

enum { BUDGET_IN_RUNTIMES = 12, FIRST_RECORDING_PERCENT = 35, SCOUTS_END_PERCENT = 65 };

static void append_entries(GArray *table, const GOptionEntry *entries)
{
    for (; entries && entries->long_name; entries++)
        g_array_append_val(table, *entries);
}

GOptionEntry *forcing_entries(struct forcing_options *options, const GOptionEntry *more)
{
    GArray *table = g_array_new(TRUE, TRUE, sizeof(GOptionEntry));
    const GOptionEntry own[] = {
        { "json", 0, 0, G_OPTION_ARG_FILENAME, &options->json_path,
          "Write the report as JSON to FILE; - is standard output", "FILE" },
        { "all", 'a', 0, G_OPTION_ARG_NONE, &options->all, "List the benign findings too", NULL },
        { "budget", 0, 0, G_OPTION_ARG_FILENAME, &options->budget_text,
          "Spend this long on trial runs (6s, or more for a slow program)", "TIME" },
        { "expect-output", 0, 0, G_OPTION_ARG_NONE, &options->expect_output,
          "Count a change in the program's standard output as a failure", NULL },
        G_OPTION_ENTRY_NULL,
    };

    judge_options_init(&options->judge);
    append_entries(table, options->judge.entries);
    append_entries(table, own);
    append_entries(table, more);
    return (GOptionEntry *)g_array_free(table, FALSE);
}

/* So that a mistyped path does not cost the trials. */
static bool folder_is_writable(const char *path, GError **error)
{
    if (!path || g_str_equal(path, "-") || g_file_test(path, G_FILE_TEST_EXISTS))
        return true;
    g_autofree char *folder = g_path_get_dirname(path);
    return access(folder, W_OK) == 0 || output_failed(path, error);
}

bool forcing_options_read(struct forcing_options *options, GError **error)
{
    if (options->budget_text && !parse_duration(options->budget_text, &options->budget))
        return fail_with(error, "--budget '%s' is not a length of time; write 500ms, 5s or 2m",
                         options->budget_text);
    return folder_is_writable(options->json_path, error) &&
           judge_options_read(&options->judge, error);
}

void forcing_options_clear(struct forcing_options *options)
{
    judge_options_clear(&options->judge);
    record_arguments_clear(&options->recording);
    g_free(options->json_path);
    g_free(options->budget_text);
}

static json_t *words_json(char *const *words)
{
    json_t *list = json_array();

    for (; words && *words; words++) {
        g_autofree char *escaped = g_uri_escape_string(*words, "/*", FALSE);

        json_array_append_new(list, json_string(escaped));
    }
    return list;
}

static char **words_from_json(const json_t *list)
{
    size_t length = json_array_size(list);
    char **words = length ? g_new0(char *, length + 1) : NULL;

    for (size_t i = 0, count = 0; i < length; i++) {
        words[count] = g_uri_unescape_string(json_string_value(json_array_get(list, i)), NULL);
        count += words[count] != NULL;
    }
    return words;
}

/* A replay must probe the same sites and judge failure the same way. */
static json_t *settings_json(const struct forcing_options *options)
{
    const struct record_arguments *recording = &options->recording;

    return json_pack("{s:o, s:o, s:o, s:b}", "functions", words_json(recording->functions),
                     "modules", words_json(recording->modules), "source_root",
                     words_json((char *[]){ recording->source_root, NULL }), "expect_output",
                     options->expect_output);
}

void forcing_options_recall(struct forcing_options *options, const struct trace *trace)
{
    json_auto_t *results = results_load(trace);
    const json_t *settings = json_object_get(results, "settings");
    struct record_arguments *recording = &options->recording;
    g_auto(GStrv) root = words_from_json(json_object_get(settings, "source_root"));

    if (!recording->functions)
        recording->functions = words_from_json(json_object_get(settings, "functions"));
    if (!recording->modules)
        recording->modules = words_from_json(json_object_get(settings, "modules"));
    if (!recording->source_root && root)
        recording->source_root = g_strdup(root[0]);
    options->expect_output |= json_is_true(json_object_get(settings, "expect_output"));
}

static void show_search_progress(void *context G_GNUC_UNUSED, struct search_progress progress)
{
    g_autofree char *task = progress.finding
                                ? g_strdup_printf("forcing finding %u", progress.finding)
                                : g_strdup("shuffling the schedule");
    g_autofree char *line = g_strdup_printf("%s; %u runs, %u confirmed, %.0f s", task,
                                            progress.runs, progress.confirmed, progress.seconds);

    show_progress_line(line);
}

static bool store_scout(const struct forcing_job *job, const struct forcing_options *options,
                        const struct scouted *scout, GError **error)
{
    inform("a run under another schedule showed more, and takes the place of the first in %s",
           job->path);
    return results_replace_trace(job->path, scout->bytes, job->lab, error) &&
           results_store(job->path, scout->analysis, job->lab, scout->inquiries,
                         scout->analysis->models, settings_json(options), error);
}

static bool has_observation(const struct analysis *analysis)
{
    return findings_with_status(analysis, STATUS_OBSERVED) > 0;
}

/* `run` chooses the trace's models. A later `replay` may add to them, and hides none. */
static model_set models_to_keep(const struct forcing_job *job)
{
    const struct analysis *analysis = job->judged->analysis;

    return analysis->models | (job->scouts ? 0 : analysis->default_models);
}

static uint64_t moment_at(const struct search *search, unsigned percent)
{
    return search->began + (search->deadline - search->began) / 100 * percent;
}

static bool search_and_store(const struct forcing_job *job, const struct forcing_options *options,
                             struct search *search, GError **error)
{
    const struct analysis *analysis = job->judged->analysis;
    g_autoptr(GArray) inquiries = search_inquiries(search, analysis, job->only);
    struct analysis_options same = { .models = analysis->models,
                                     .intent = options->judge.analysis.intent };
    struct scouted scout = { 0 };
    bool done = (!options->expect_output || scout_baseline(search, error)) &&
                search_pursue(search, inquiries, moment_at(search, FIRST_RECORDING_PERCENT), error);

    uint64_t until = search_is_worth_resuming(inquiries) ? moment_at(search, SCOUTS_END_PERCENT)
                                                         : search->deadline;
    if (done && job->scouts && !search->confirmed && !has_observation(analysis))
        done = scout_for_findings(search, &same, until, &scout, error);
    if (done && !scout.bytes)
        done = search_pursue(search, inquiries, search->deadline, error);
    clear_record_progress();
    if (done && scout.bytes)
        done = store_scout(job, options, &scout, error);
    else if (done)
        done = results_store(job->path, analysis, job->lab, inquiries, models_to_keep(job),
                             settings_json(options), error);
    scouted_clear(&scout);
    return done;
}

static int tell_of_failure_in_order(const struct forcing_job *job, const struct trial *failing)
{
    g_autofree char *path = g_strconcat(job->path, ".failing", NULL);
    g_autofree char *failure = trial_describe_failure(job->lab, failing);
    GError *error = NULL;

    if (!results_save_trace(path, failing->trace, job->lab, &error))
        return complain_of(error);
    g_autofree char *operand = command_quote_path(path);
    return complain("the program fails with no reordering at all: when run again, one thread at a "
                    "time, it %s; 'fenceline replay %s' repeats that run",
                    failure, operand);
}

int force_and_report(const struct forcing_job *job, const struct forcing_options *options)
{
    uint64_t usual = MAX(SHORTEST_BUDGET, BUDGET_IN_RUNTIMES * job->lab->usual_runtime);
    struct search search;
    GError *error = NULL;

    if (!results_can_be_stored(job->path, job->judged->analysis, &error))
        return complain_of(error);
    job->lab->compares_output = options->expect_output;
    search_init(&search, job->lab, options->budget ? options->budget : usual);
    search.progress = show_search_progress;
    int status = search_and_store(job, options, &search, &error)
                     ? report_forced_trace(job->path, options, job->only)
                     : complain_of(error);
    if (search.in_order.result == EXPERIMENT_FAILS_IN_ORDER) {
        tell_of_failure_in_order(job, &search.in_order.failing);
        status = status == EXIT_CLEAN ? EXIT_TROUBLE : status;
    }
    search_clear(&search);
    return status;
}

static int status_of(const struct analysis *analysis, unsigned only)
{
    for (guint i = 0; i < analysis->findings->len; i++) {
        const struct finding *finding = analysis->findings->pdata[i];

        if (finding->status <= STATUS_OBSERVED && (!only || finding->id == only))
            return EXIT_FINDINGS;
    }
    return analysis_shortfall(analysis) ? complain("%s", analysis_shortfall(analysis)) : EXIT_CLEAN;
}

int report_forced_trace(const char *path, const struct forcing_options *options, unsigned only)
{
    struct judged_trace judged;
    GError *error = NULL;

    if (!judged_trace_load(&judged, path, &options->judge, &error))
        return complain_of(error);
    const struct finding *chosen = analysis_finding(judged.analysis, only);
    json_auto_t *report = options->json_path ? report_json(judged.analysis) : NULL;

    fputc('\n', stderr);
    if (chosen)
        report_print_finding(stderr, judged.analysis, chosen, path);
    else
        report_print(stderr, judged.analysis, options->all, path);
    int status = report && !report_save_json(report, options->json_path, &error)
                     ? complain_of(error)
                     : status_of(judged.analysis, only);
    judged_trace_clear(&judged);
    return status;
}
