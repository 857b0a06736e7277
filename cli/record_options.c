#include "cli/record_options.h"

#include "cli/command/command.h"
#include "cli/record_summary.h"
#include "tracer/process/clock.h"

enum { DECIMAL = 10 };

/* The first that can do the job is the default. */
static const struct engine *const engines[] = { &inline_engine, &uprobe_engine, NULL };

GOptionEntry *record_entries(struct record_arguments *arguments, bool with_pid)
{
    const GOptionEntry entries[] = {
        { "output", 'o', 0, G_OPTION_ARG_FILENAME, &arguments->output,
          "Write the trace to TRACE, not to " DEFAULT_TRACE, "TRACE" },
        { "engine", 0, 0, G_OPTION_ARG_FILENAME, &arguments->engine,
          "Probe inside the process, or from the kernel", "inline|uprobe" },
        { "max-events", 0, 0, G_OPTION_ARG_FILENAME, &arguments->max_events,
          "Stop recording after N events; 0 for never (" G_STRINGIFY(DEFAULT_MAX_EVENTS) ")", "N" },
        { "duration", 0, 0, G_OPTION_ARG_FILENAME, &arguments->duration,
          "Stop recording after a time, such as 500ms or 5s", "TIME" },
        { "function", 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &arguments->functions,
          "Probe the functions that match; may be repeated", "GLOB" },
        { "module", 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &arguments->modules,
          "Probe the programs and libraries that match; may be repeated", "GLOB" },
        { "source-root", 0, 0, G_OPTION_ARG_FILENAME, &arguments->source_root,
          "Look here for a source tree that has moved", "DIR" },
        { with_pid ? "pid" : NULL, 'p', 0, G_OPTION_ARG_FILENAME, &arguments->pid,
          "Attach to a running process", "PID" },
        G_OPTION_ENTRY_NULL,
    };

    return g_memdup2(entries, sizeof(entries));
}

void record_arguments_clear(struct record_arguments *arguments)
{
    g_free(arguments->output);
    g_free(arguments->engine);
    g_free(arguments->max_events);
    g_free(arguments->duration);
    g_free(arguments->pid);
    g_free(arguments->source_root);
    g_strfreev(arguments->functions);
    g_strfreev(arguments->modules);
}

struct unit {
    const char *suffix;
    uint64_t factor;
};

/* A number that is not negative, then one of `units`, which end at a NULL suffix. */
static bool parse_amount(const char *text, const struct unit *units, uint64_t *amount)
{
    char *suffix;
    double number = g_ascii_strtod(text, &suffix);

    for (; suffix != text && units->suffix; units++) {
        double scaled = number * (double)units->factor;

        if (g_ascii_strcasecmp(suffix, units->suffix) == 0 && scaled < (double)INT64_MAX &&
            (scaled == 0 || scaled >= 1)) {
            *amount = (uint64_t)scaled;
            return true;
        }
    }
    return false;
}

bool parse_duration(const char *text, uint64_t *nanoseconds)
{
    static const struct unit units[] = {
        { "us", MICROSECOND }, { "ms", MILLISECOND },  { "s", SECOND },        { "", SECOND },
        { "m", 60 * SECOND },  { "min", 60 * SECOND }, { "h", 3600 * SECOND }, { NULL, 0 },
    };

    return parse_amount(text, units, nanoseconds) && *nanoseconds > 0;
}

static bool read_numbers(const struct record_arguments *arguments, struct record_options *options,
                         GError **error)
{
    static const struct unit counts[] = { { "", 1 }, { "k", 1000 }, { "M", 1000000 }, { NULL, 0 } };
    guint64 pid = 0;

    if (arguments->max_events && !parse_amount(arguments->max_events, counts, &options->max_events))
        return fail_with(error,
                         "--max-events '%s' is not a count; write 50000 or 2M, or 0 for no "
                         "limit",
                         arguments->max_events);
    if (arguments->duration && !parse_duration(arguments->duration, &options->duration))
        return fail_with(error, "--duration '%s' is not a length of time; write 500ms, 5s or 2m",
                         arguments->duration);
    if (arguments->pid &&
        !g_ascii_string_to_unsigned(arguments->pid, DECIMAL, 1, INT32_MAX, &pid, NULL))
        return fail_with(error,
                         "--pid '%s' is not a process ID; give one number, as pgrep -n "
                         "prints it",
                         arguments->pid);
    options->pid = (pid_t)pid;
    return true;
}

static bool choose_engine(const char *name, struct record_options *options, GError **error)
{
    for (const struct engine *const *engine = engines; *engine; engine++) {
        if (name ? g_str_equal(name, (*engine)->name) : !options->pid || (*engine)->attaches) {
            options->engine = *engine;
            return true;
        }
    }
    return fail_with(error, "'%s' is not an engine; choose inline or uprobe", name ? name : "");
}

static bool check_operands(const struct record_arguments *arguments, char **program, GError **error)
{
    if (arguments->pid && *program)
        return fail_with(error, "both --pid and a program ('%s') are given; leave one out",
                         *program);
    if (!arguments->pid && !*program)
        return fail_with(error, "no program is given; name it after '--', as in '-- ./app'");
    if (g_strcmp0(arguments->output, STANDARD_INPUT_PATH) == 0)
        return fail_with(error, "standard output is the program's; give -o the name of a file");
    if (arguments->source_root && !g_file_test(arguments->source_root, G_FILE_TEST_IS_DIR))
        return fail_with(error, "--source-root %s is not a folder; give the top of the source tree",
                         arguments->source_root);
    return true;
}

bool record_options_from(const struct record_arguments *arguments, char **program,
                         struct record_options *options)
{
    GError *error = NULL;

    *options = (struct record_options){
        .output = arguments->output ? arguments->output : DEFAULT_TRACE,
        .launch.argv = program,
        .max_events = DEFAULT_MAX_EVENTS,
        .foreground = true,
        .progress = show_record_progress,
        .notice = show_record_notice,
    };
    if (!check_operands(arguments, program, &error) || !read_numbers(arguments, options, &error) ||
        !choose_engine(arguments->engine, options, &error)) {
        complain_of(error);
        return false;
    }
    options->modules = module_cache_new(&(struct module_options){
        .functions = arguments->functions,
        .modules = arguments->modules,
        .source_root = arguments->source_root,
    });
    return true;
}
