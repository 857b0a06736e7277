#include "cli/command/command.h"
#include "cli/export/export.h"
#include "cli/judged_trace.h"
#include "trace/output_file.h"

#include <unistd.h>

#define FORMAT_NAMES "text, litmus, perfetto, dot or sarif"

static const struct format {
    const char *name;
    bool (*write)(const struct export_subject *subject, FILE *out, GError **error);
} formats[] = {
    { "text", export_text }, { "litmus", export_litmus }, { "perfetto", export_perfetto },
    { "dot", export_dot },   { "sarif", export_sarif },
};

struct export_options {
    struct judge_options judge;
    char *format, *finding, *output;
};

/* The file is made at the first write, so that an export that is refused leaves an older one be. */
struct lazy_file {
    const char *path;
    int fd;
    GError *failure;
};

static ssize_t write_lazily(void *cookie, const char *bytes, size_t size)
{
    struct lazy_file *file = cookie;

    if (file->fd < 0 && !file->failure)
        file->fd = output_create(file->path, OUTPUT_REPORT, &file->failure);
    if (file->failure || !output_write(file->fd, bytes, size, file->path, &file->failure))
        return 0;
    return size;
}

static bool write_file(const struct format *format, const struct export_subject *subject,
                       const char *path, GError **error)
{
    struct lazy_file file = { path, -1, NULL };
    FILE *out = fopencookie(&file, "w", (cookie_io_functions_t){ .write = write_lazily });

    if (!out)
        return output_failed(path, error);
    bool written = format->write(subject, out, error);
    fclose(out);
    if (file.fd >= 0 && close(file.fd) != 0 && !file.failure)
        output_failed(path, &file.failure);
    if (file.failure)
        g_propagate_error(error, file.failure);
    return written && !file.failure;
}

static const struct format *format_named(const char *name, GError **error)
{
    for (size_t i = 0; name && i < G_N_ELEMENTS(formats); i++)
        if (g_ascii_strcasecmp(name, formats[i].name) == 0)
            return &formats[i];
    if (name)
        (void)fail_with(error, "'%s' is not a format; choose " FORMAT_NAMES, name);
    else
        (void)fail_with(error, "no format was given; add --format with " FORMAT_NAMES);
    return NULL;
}

static bool choose_finding(struct export_subject *subject, const char *number, GError **error)
{
    guint64 id;

    if (!g_ascii_string_to_unsigned(number, 10, 1, UINT_MAX, &id, NULL))
        return fail_with(error, "'%s' is not a finding's number; they count from 1", number);
    subject->finding = analysis_finding(subject->analysis, id);
    return subject->finding ||
           fail_with(error, "%s has no finding %s%s; 'fenceline check --all' lists them",
                     subject->path, number, subject->models ? " under that model" : "");
}

static bool deliver(const struct format *format, const struct judged_trace *judged,
                    const char *path, const struct export_options *options, GError **error)
{
    struct export_subject subject = {
        .path = path,
        .trace = judged->analysis ? judged->analysis->trace : judged->trace,
        .analysis = judged->analysis,
        .models = options->judge.analysis.models,
    };

    if (options->finding && !choose_finding(&subject, options->finding, error))
        return false;
    if (options->output && !g_str_equal(options->output, "-"))
        return write_file(format, &subject, options->output, error);
    return format->write(&subject, stdout, error);
}

/* SARIF is read as a verdict, so one that was not reached fails the command as it fails `check`. */
static int status_of(const struct format *format, const struct analysis *analysis)
{
    const char *shortfall = format->write == export_sarif ? analysis_shortfall(analysis) : NULL;

    return shortfall ? complain("%s", shortfall) : EXIT_CLEAN;
}

static int export(const char *path, struct export_options *options)
{
    GError *error = NULL;
    const struct format *format = format_named(options->format, &error);
    struct judged_trace judged = { 0 };

    if (!format || !judge_options_read(&options->judge, &error))
        return complain_of(error);
    if (judging_would_overwrite(options->output, path, &options->judge))
        return EXIT_TROUBLE;
    if (format->write == export_text && !options->finding && !options->judge.intent_path)
        judged.trace = trace_load(path, &error);
    else
        judged_trace_load(&judged, path, &options->judge, &error);
    int status = judged.trace && deliver(format, &judged, path, options, &error)
                     ? status_of(format, judged.analysis)
                     : complain_of(error);
    judged_trace_clear(&judged);
    return status;
}

static int run_export(const struct command *command, int argc, char **argv)
{
    struct export_options options = { 0 };
    const GOptionEntry entries[] = {
        { "format", 'f', 0, G_OPTION_ARG_STRING, &options.format, "One of " FORMAT_NAMES,
          "FORMAT" },
        { "finding", 0, 0, G_OPTION_ARG_STRING, &options.finding, "Export only this finding", "N" },
        { "output", 'o', 0, G_OPTION_ARG_FILENAME, &options.output,
          "Write to FILE instead of standard output", "FILE" },
        { 0 },
    };
    struct operands operands;
    int status = EXIT_TROUBLE;

    judge_options_init(&options.judge);
    if (command_parse(command, entries, options.judge.entries, argc, argv, &operands)) {
        const char *path = command_sole_trace_path(&operands);

        status = path ? export(path, &options) : EXIT_TROUBLE;
    }
    operands_clear(&operands);
    judge_options_clear(&options.judge);
    g_free(options.format);
    g_free(options.finding);
    g_free(options.output);
    return status;
}

const struct command export_command = {
    .name = "export",
    .arguments = "[TRACE]",
    .summary = "Hand a trace or a finding to another tool",
    .details = "Formats:\n"
               "  text      a text trace, which every command reads\n"
               "  litmus    a test for herd7, whose condition is the finding's outcome\n"
               "  perfetto  a timeline for ui.perfetto.dev, with a track for each CPU\n"
               "  dot       the findings' cycles, for Graphviz\n"
               "  sarif     the findings, for code scanning\n\n"
               "Examples:\n"
               "  fenceline export --format text | less\n"
               "  fenceline export --format litmus --finding 1 --model arm64 -o mp.litmus\n"
               "  fenceline export --format dot --finding 2 ring.trace | dot -Tsvg > cycle.svg\n"
               "  fenceline export --format sarif -o fenceline.sarif ring.trace\n",
    .run = run_export,
};
