#include "cli/command/command.h"
#include "cli/consent.h"
#include "cli/debugger.h"
#include "cli/forcing.h"
#include "cli/repeat.h"
#include "cli/report/report.h"
#include "replay/results.h"

struct replay {
    struct forcing_options options;
    char *finding_text;
    gboolean gdb, yes;

    const char *path;
    char **program;
    unsigned finding;
    struct judged_trace judged;
    struct lab lab;
};

static int repeat_stored(struct replay *replay, const struct finding *finding)
{
    const struct analysis *analysis = replay->judged.analysis;
    json_auto_t *results = results_load(analysis->trace);
    const json_t *entry = results_of_finding(results, analysis->trace, finding);

    replay->lab.compares_output = replay->options.expect_output;
    return repeat_finding(&replay->lab, finding, json_object_get(entry, "schedule"), replay->gdb);
}

/* The lab borrows from the trace that it was made from, so a second one stands beside it. */
static int debug_fresh_finding(struct replay *replay)
{
    struct judged_trace first = replay->judged;
    GError *error = NULL;
    int status = EXIT_FINDINGS;

    if (!judged_trace_load(&replay->judged, replay->path, &replay->options.judge, &error))
        status = complain_of(error);
    else if (analysis_finding(replay->judged.analysis, replay->finding)->status == STATUS_CONFIRMED)
        status = repeat_stored(replay, analysis_finding(replay->judged.analysis, replay->finding));
    judged_trace_clear(&replay->judged);
    replay->judged = first;
    return status;
}

static int force_anew(struct replay *replay)
{
    struct forcing_job job = { replay->path, &replay->judged, &replay->lab, replay->finding,
                               false };

    inform("trying to force %s; the program runs many times, side effects included",
           replay->finding ? "the finding" : "each finding");
    int status = force_and_report(&job, &replay->options);
    return status == EXIT_FINDINGS && replay->gdb ? debug_fresh_finding(replay) : status;
}

static int save_report(const struct replay *replay, int status)
{
    json_auto_t *report = replay->options.json_path ? report_json(replay->judged.analysis) : NULL;
    GError *error = NULL;

    if (report && !report_save_json(report, replay->options.json_path, &error))
        return complain_of(error);
    return status;
}

static void warn_of_changed_source(const struct trace *trace)
{
    const char *changed = source_changed_since(trace);

    if (changed)
        inform("warning: %s has changed, and this was the stored finding, forced whatever the "
               "source now says; to test a fix, use 'fenceline run'",
               changed);
}

/* An attached recording starts in mid-run, so there is no order to keep to from the start. */
static int dispatch(struct replay *replay)
{
    const struct analysis *analysis = replay->judged.analysis;
    const struct finding *finding = analysis_finding(analysis, replay->finding);

    if (!finding && !analysis->trace->command.attached_pid)
        return save_report(replay, repeat_recorded_order(&replay->lab, analysis));
    if (!finding || finding->status != STATUS_CONFIRMED)
        return force_anew(replay);
    int status = repeat_stored(replay, finding);
    if (status == EXIT_FINDINGS && !replay->gdb) {
        fputc('\n', stderr);
        report_print_finding(stderr, analysis, finding, replay->path);
        warn_of_changed_source(analysis->trace);
    }
    return save_report(replay, status);
}

static bool choose_finding(struct replay *replay, GError **error)
{
    const struct analysis *analysis = replay->judged.analysis;
    guint64 id = 0;

    for (guint i = analysis->findings->len; replay->gdb && !replay->finding_text && i-- > 0;)
        if (((struct finding *)analysis->findings->pdata[i])->status != STATUS_BENIGN)
            id = ((struct finding *)analysis->findings->pdata[i])->id;
    if (replay->finding_text)
        g_ascii_string_to_unsigned(replay->finding_text, 10, 1, G_MAXUINT, &id, NULL);
    replay->finding = id;
    if (!replay->finding_text && !replay->gdb)
        return true;
    if (!analysis_finding(analysis, id))
        return fail_with(error, "%s has no finding%s%s; 'fenceline check --all' lists them",
                         replay->path, replay->finding_text ? " " : "",
                         replay->finding_text ? replay->finding_text : " to stop at");
    return analysis_finding(analysis, id)->kind == FINDING_CYCLE ||
           fail_with(error,
                     "finding %u is no reordering that could be forced; leave out --finding "
                     "to repeat the run that shows it",
                     replay->finding);
}

static bool may_run(struct replay *replay, GError **error)
{
    const struct trace *trace = replay->judged.trace;

    if (!trace_is_recording(trace))
        return fail_with(error,
                         "%s is a text trace and has no program to run; use 'fenceline check'",
                         replay->path);
    if (!*replay->lab.launch.argv)
        return fail_with(error, "%s does not hold its command; give one after '--'", replay->path);
    return choose_finding(replay, error) && (!replay->gdb || debugger_is_installed(error)) &&
           binaries_are_unchanged(trace, &replay->lab.launch, error) &&
           consent_to_run(trace, replay->path, &replay->lab.launch, replay->yes, error);
}

static int replay_trace(struct replay *replay)
{
    const struct record_arguments *recording = &replay->options.recording;
    GError *error = NULL;

    if (g_str_equal(replay->path, STANDARD_INPUT_PATH))
        return complain("replay adds its results to the trace, so it cannot read one from standard "
                        "input; save it to a file");
    if (judging_would_overwrite(replay->options.json_path, replay->path, &replay->options.judge))
        return EXIT_TROUBLE;
    if (!forcing_options_read(&replay->options, &error) ||
        !judged_trace_load(&replay->judged, replay->path, &replay->options.judge, &error))
        return complain_of(error);
    forcing_options_recall(&replay->options, replay->judged.trace);
    struct module_cache *modules =
        module_cache_new(&(struct module_options){ .functions = recording->functions,
                                                   .modules = recording->modules,
                                                   .source_root = recording->source_root });
    lab_init(&replay->lab, replay->judged.trace, replay->program, modules);
    int status = may_run(replay, &error) ? dispatch(replay) : complain_of(error);
    lab_clear(&replay->lab);
    module_cache_free(modules);
    judged_trace_clear(&replay->judged);
    return status;
}

static int run_replay(const struct command *command, int argc, char **argv)
{
    struct replay replay = { 0 };
    struct record_arguments *recording = &replay.options.recording;
    const GOptionEntry own[] = {
        { "finding", 'f', 0, G_OPTION_ARG_FILENAME, &replay.finding_text, "Force finding N", "N" },
        { "gdb", 0, 0, G_OPTION_ARG_NONE, &replay.gdb, "Stop in gdb at the reordered access",
          NULL },
        { "yes", 'y', 0, G_OPTION_ARG_NONE, &replay.yes,
          "Run the command of a trace from another user or machine without asking", NULL },
        { "function", 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &recording->functions,
          "As it was given to 'record'", "GLOB" },
        { "module", 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &recording->modules,
          "As it was given to 'record'", "GLOB" },
        { "source-root", 0, 0, G_OPTION_ARG_FILENAME, &recording->source_root,
          "Look here for a source tree that has moved", "DIR" },
        G_OPTION_ENTRY_NULL,
    };
    g_autofree GOptionEntry *entries = forcing_entries(&replay.options, own);
    struct operands operands;
    int status = EXIT_TROUBLE;

    if (command_parse(command, entries, NULL, argc, argv, &operands)) {
        replay.path = command_trace_path(&operands);
        replay.program = operands.program;
        status = replay.path ? replay_trace(&replay) : EXIT_TROUBLE;
    }
    operands_clear(&operands);
    forcing_options_clear(&replay.options);
    g_free(replay.finding_text);
    return status;
}

const struct command replay_command = {
    .name = "replay",
    .arguments = "[TRACE] [-- CMD [ARG...]]",
    .summary = "Run the recorded command again, and force a finding or the recorded order",
    .details =
        "A confirmed finding is repeated from its stored schedule. Any other is first tried\n"
        "as 'run' would: the program is then executed many times, side effects included.\n"
        "Without --finding, the run keeps to the recorded order of shared accesses; for a\n"
        "trace taken with --pid, every finding is tried. A live process is never forced.\n"
        "\n"
        "Examples:\n"
        "  fenceline replay --finding 1\n"
        "  fenceline replay --finding 1 --gdb ring.trace\n"
        "  fenceline replay crash.trace\n"
        "  fenceline replay --finding 2 server.trace -- ./server --self-test\n",
    .run = run_replay,
};
