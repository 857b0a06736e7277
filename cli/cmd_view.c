#include "cli/command/command.h"
#include "cli/judged_trace.h"
#include "cli/live.h"
#include "cli/record_options.h"

static int show(const struct document_source *source)
{
    GError *error = NULL;

    return tui_run(source, &error) ? EXIT_CLEAN : complain_of(error);
}

static int show_live(struct document_source source, const struct record_arguments *arguments,
                     char **program)
{
    struct record_options options;
    struct live_recording live;
    int status = EXIT_TROUBLE;

    if (!record_options_from(arguments, program, &options))
        return EXIT_TROUBLE;
    source.path = options.output = arguments->output ? arguments->output : source.path;
    source.live = &live.source;
    if (live_start(&live, &options)) {
        status = show(&source);
        int recorded = live_finish(&live);
        status = MAX(status, recorded);
    }
    module_cache_free(options.modules);
    return status;
}

static bool asks_to_record(const struct record_arguments *arguments, char **program)
{
    return *program || arguments->output || arguments->engine || arguments->max_events ||
           arguments->duration || arguments->source_root || arguments->functions ||
           arguments->modules;
}

static int view(const struct operands *operands, struct judge_options *judge,
                const struct record_arguments *arguments)
{
    const char *path = command_trace_path(operands);
    GError *error = NULL;

    if (!path)
        return EXIT_TROUBLE;
    if (!arguments->pid && asks_to_record(arguments, operands->program))
        return complain("view records only with --pid; to see a program that fenceline starts, "
                        "use 'fenceline run' and then 'fenceline view'");
    if (!judge_options_read(judge, &error) || !tui_check_terminal(&error))
        return complain_of(error);
    struct document_source source = { .path = path,
                                      .models = judge->analysis.models,
                                      .intent = judge->analysis.intent };
    return arguments->pid ? show_live(source, arguments, operands->program) : show(&source);
}

static int run_view(const struct command *command, int argc, char **argv)
{
    /* Never cleared: quitting does not wait for an analysis, which may still read the intent. */
    static struct judge_options judge;
    struct record_arguments arguments = { 0 };
    g_autofree GOptionEntry *entries = record_entries(&arguments, true);
    struct operands operands;
    int status = EXIT_TROUBLE;

    judge_options_init(&judge);
    if (command_parse(command, judge.entries, entries, argc, argv, &operands))
        status = view(&operands, &judge, &arguments);
    operands_clear(&operands);
    record_arguments_clear(&arguments);
    return status;
}

const struct command view_command = {
    .name = "view",
    .arguments = "[TRACE] | --pid PID",
    .summary = "Explore a trace and its findings in a terminal timeline",
    .details = "Press ? in the timeline for its keys.\n"
               "With --pid it attaches, follows the process and keeps the trace; the options for\n"
               "recording apply only then.\n"
               "\n"
               "Examples:\n"
               "  fenceline view\n"
               "  fenceline view --model arm64 ring.trace\n"
               "  fenceline view message-passing.txt\n"
               "  sudo fenceline view --pid 4242 -o server.trace\n",
    .run = run_view,
};
