#include "cli/command/command.h"
#include "cli/record_options.h"
#include "cli/record_summary.h"

static int record_and_tell(const struct record_options *options)
{
    struct record_result result;
    GError *error = NULL;
    bool recorded = record(options, &result, &error);

    clear_record_progress();
    if (recorded)
        print_record_summary(options, &result);
    record_result_clear(&result);
    return recorded ? EXIT_CLEAN : complain_of(error);
}

static int run_record(const struct command *command, int argc, char **argv)
{
    struct record_arguments arguments = { 0 };
    g_autofree GOptionEntry *entries = record_entries(&arguments, true);
    struct operands operands;
    struct record_options options;
    int status = EXIT_TROUBLE;

    if (command_parse(command, entries, NULL, argc, argv, &operands) &&
        record_options_from(&arguments, operands.program, &options)) {
        status = record_and_tell(&options);
        module_cache_free(options.modules);
    }
    operands_clear(&operands);
    record_arguments_clear(&arguments);
    return status;
}

const struct command recording_command = {
    .name = "record",
    .arguments = "-- CMD [ARG...] | --pid PID",
    .summary = "Record a program's loads, stores and barriers",
    .details = "A program that fenceline starts is recorded by the inline engine, which needs no\n"
               "privileges and follows children. --pid uses the uprobe engine, which needs root.\n"
               "When a limit is reached the recording ends, and the program runs on.\n"
               "The trace holds the program's data, command line and environment.\n"
               "\n"
               "Examples:\n"
               "  fenceline record -- ./ring_test\n"
               "  fenceline record -o suite.trace -- make test\n"
               "  fenceline record --function 'queue_*' --duration 5s -- ./server\n"
               "  sudo fenceline record --pid 4242 --duration 500ms\n",
    .runs_program = true,
    .run = run_record,
};
