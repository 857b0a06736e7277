#include "cli/command/command.h"
#include "cli/forcing.h"
#include "cli/record_summary.h"

static bool ended_badly(const struct trace *trace)
{
    return trace->ending.kind != ENDING_EXITED || trace->ending.code != 0;
}

/* The inline engine's hooks drain the store buffer, so what they record was never reordered. */
static bool failed_in_order(const struct trace *trace)
{
    return !trace_has_caveat(trace, CAVEAT_LIMIT_REACHED) &&
           trace->command.engine == ENGINE_INLINE && trace->ending.kind != ENDING_EXITED;
}

static int try_findings(const struct record_options *recording,
                        const struct forcing_options *options, const struct judged_trace *judged)
{
    const char *path = recording->output;
    struct lab lab;
    int status;

    lab_init(&lab, judged->trace, NULL, recording->modules);
    if (failed_in_order(judged->trace) || analysis_shortfall(judged->analysis))
        status = report_forced_trace(path, options, 0);
    else
        status = force_and_report(&(struct forcing_job){ path, judged, &lab, 0, true }, options);
    lab_clear(&lab);
    if (status == EXIT_FINDINGS || !ended_badly(judged->trace))
        return status;
    g_autofree char *operand = command_quote_path(path);
    return complain("the program fails with no reordering that could be shown; "
                    "'fenceline replay %s' repeats the run",
                    operand);
}

static void leave_details_to_report(struct record_result *result)
{
    g_array_set_size(result->caveats, 0);
    result->final_stacks = result->stacks->len;
}

static int record_and_force(const struct record_options *recording, struct forcing_options *options)
{
    struct record_result result;
    struct judged_trace judged;
    GError *error = NULL;
    bool recorded = record(recording, &result, &error), interrupted = result.interrupted;

    clear_record_progress();
    if (recorded && !interrupted)
        leave_details_to_report(&result);
    if (recorded)
        print_record_summary(recording, &result);
    record_result_clear(&result);
    if (recorded && interrupted)
        return complain("interrupted; 'fenceline check' reads what was recorded");
    if (!recorded || !judged_trace_load(&judged, recording->output, &options->judge, &error))
        return complain_of(error);
    int status = try_findings(recording, options, &judged);
    judged_trace_clear(&judged);
    return status;
}

static int run_program(struct forcing_options *options, char **program)
{
    struct record_options recording;
    GError *error = NULL;

    if (!forcing_options_read(options, &error))
        return complain_of(error);
    if (!record_options_from(&options->recording, program, &recording))
        return EXIT_TROUBLE;
    recording.keep_piped_input = true;
    int status = judging_would_overwrite(options->json_path, recording.output, &options->judge) ||
                         command_would_overwrite(options->json_path, *program, "the program")
                     ? EXIT_TROUBLE
                     : record_and_force(&recording, options);
    module_cache_free(recording.modules);
    return status;
}

static int run_run(const struct command *command, int argc, char **argv)
{
    struct forcing_options options = { 0 };
    g_autofree GOptionEntry *recording = record_entries(&options.recording, false);
    g_autofree GOptionEntry *entries = forcing_entries(&options, recording);
    struct operands operands;
    int status = EXIT_TROUBLE;

    if (command_parse(command, entries, NULL, argc, argv, &operands))
        status = run_program(&options, operands.program);
    operands_clear(&operands);
    forcing_options_clear(&options);
    return status;
}

const struct command running_command = {
    .name = "run",
    .arguments = "-- CMD [ARG...]",
    .summary = "Record a program, predict its ordering bugs, and prove them by forcing each",
    .details =
        "The program is executed many times, side effects included: files that it writes\n"
        "are written again, and requests that it sends are sent again. Only the first run's\n"
        "output is shown. The report goes to standard error.\n"
        "\n"
        "Exit status: 0 if nothing is confirmed or observed, 1 if something is, 2 if the job\n"
        "could not be done or the program fails with no reordering.\n"
        "\n"
        "Examples:\n"
        "  fenceline run -- ./ring_test\n"
        "  fenceline run --model arm64 --json report.json -- ./ring_test 500\n"
        "  fenceline run --expect-output --budget 1m -- ./sort_demo input.txt\n",
    .runs_program = true,
    .run = run_run,
};
