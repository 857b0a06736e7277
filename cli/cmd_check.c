#include "cli/command/command.h"
#include "cli/judged_trace.h"
#include "cli/report/perceived.h"
#include "cli/report/report.h"

struct check_options {
    struct judge_options judge;
    char *json_path;
    gboolean all, perceived;
    char *perceived_by, *perceived_events;
    struct perceived_options perception;
};

static bool wants_perceived(const struct check_options *options)
{
    return options->perceived || options->perceived_by || options->perceived_events;
}

static bool deliver(const struct analysis *analysis, const char *path,
                    const struct check_options *options, GError **error)
{
    if (g_strcmp0(options->json_path, "-") != 0) {
        if (wants_perceived(options)) {
            perceived_print(stdout, analysis->graph, &options->perception);
            putchar('\n');
        }
        /* The command that repeats a finding needs a file. */
        report_print(stdout, analysis, options->all,
                     g_str_equal(path, STANDARD_INPUT_PATH) ? "TRACE" : path);
    }
    if (!options->json_path)
        return true;
    json_auto_t *report = report_json(analysis);
    if (wants_perceived(options))
        json_object_set_new(report, "perceived",
                            perceived_json(analysis->graph, &options->perception));
    return report_save_json(report, options->json_path, error);
}

static int status_of(const struct analysis *analysis)
{
    const char *shortfall = analysis_shortfall(analysis);

    fflush(stdout);
    if (shortfall)
        return complain("%s", shortfall);
    return analysis->findings->len > findings_with_status(analysis, STATUS_BENIGN) ? EXIT_FINDINGS
                                                                                   : EXIT_CLEAN;
}

static int check(const char *path, struct check_options *options)
{
    struct judged_trace judged;
    GError *error = NULL;

    if (judging_would_overwrite(options->json_path, path, &options->judge))
        return EXIT_TROUBLE;
    if (!judge_options_read(&options->judge, &error) ||
        !perceived_options_parse(options->perceived_by, options->perceived_events,
                                 &options->perception, &error) ||
        !judged_trace_load(&judged, path, &options->judge, &error))
        return complain_of(error);
    int status = deliver(judged.analysis, path, options, &error) ? status_of(judged.analysis)
                                                                 : complain_of(error);
    judged_trace_clear(&judged);
    return status;
}

static int run_check(const struct command *command, int argc, char **argv)
{
    struct check_options options = { 0 };
    const GOptionEntry entries[] = {
        { "json", 0, 0, G_OPTION_ARG_FILENAME, &options.json_path,
          "Write the report as JSON to FILE; - is standard output", "FILE" },
        { "all", 'a', 0, G_OPTION_ARG_NONE, &options.all, "List the benign findings too", NULL },
        { "perceived", 0, 0, G_OPTION_ARG_NONE, &options.perceived,
          "Print the order in which each thread saw the others' stores", NULL },
        { "perceived-by", 0, 0, G_OPTION_ARG_STRING, &options.perceived_by,
          "The same, for each thread or each cpu", "thread|cpu" },
        { "perceived-events", 0, 0, G_OPTION_ARG_STRING, &options.perceived_events,
          "The same, for these events only", "FROM-TO" },
        { 0 },
    };
    struct operands operands;
    int status = EXIT_TROUBLE;

    judge_options_init(&options.judge);
    if (command_parse(command, options.judge.entries, entries, argc, argv, &operands)) {
        const char *path = command_sole_trace_path(&operands);

        status = path ? check(path, &options) : EXIT_TROUBLE;
    }
    operands_clear(&operands);
    judge_options_clear(&options.judge);
    g_free(options.json_path);
    g_free(options.perceived_by);
    g_free(options.perceived_events);
    return status;
}

const struct command check_command = {
    .name = "check",
    .arguments = "[TRACE]",
    .summary = "Find the missing barriers in a recording, or judge a text trace; runs nothing",
    .details = "A TRACE of - is standard input.\n"
               "Exit status: 0 for no finding, 1 for a finding, 2 if it could not be decided.\n\n"
               "Examples:\n"
               "  fenceline check\n"
               "  fenceline check --model arm64 --json report.json ring.trace\n"
               "  fenceline check --intent ring.intent ring.trace\n"
               "  fenceline check --perceived message-passing.txt\n",
    .run = run_check,
};
