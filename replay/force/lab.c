#include "replay/force/lab.h"

#include "trace/output_file.h"
#include "tracer/process/clock.h"
#include "tracer/process/input.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#define SHORTEST_STALL      (400 * MILLISECOND)
#define SHORTEST_TIME_LIMIT (10 * SECOND)

/* One thread at a time is slower, and the others wait that much longer. */
enum { STALL_IN_RUNTIMES = 2, TIME_LIMIT_IN_RUNTIMES = 30 };

/* From the first event, since what comes before is the analysis of the binary, which is kept. */
static uint64_t runtime_of(const struct trace *trace)
{
    uint64_t first = UINT64_MAX, last = 0;

    for (uint32_t i = 0; i < trace->event_count; i++) {
        first = MIN(first, trace->events[i].time);
        last = MAX(last, trace->events[i].time);
    }
    return last - MIN(first, last);
}

static bool shows_a_crash(const GArray *stacks)
{
    for (guint i = 0; stacks && i < stacks->len; i++)
        if (g_array_index(stacks, struct trace_stack, i).moment == STACK_AT_CRASH)
            return true;
    return false;
}

void lab_init(struct lab *lab, const struct trace *trace, char **program,
              struct module_cache *modules)
{
    const struct trace_command *command = &trace->command;

    *lab = (struct lab){
        .launch = { .argv = program },
        .modules = modules,
        .input = g_hash_table_lookup(trace->attachments, ATTACHMENT_INPUT),
        .usual_status = trace->ending.kind == ENDING_EXITED ? trace->ending.code : 0,
        .children_usually_crash =
            trace->ending.kind == ENDING_EXITED && shows_a_crash(trace->stacks),
        .usual_runtime = runtime_of(trace),
    };
    if (!program || !*program)
        lab->launch = (struct launch){
            .argv = command->argv,
            .executable = command->executable,
            .environment = *command->environment ? command->environment : NULL,
            .directory = *command->directory ? command->directory : NULL,
        };
    /* Probes in the kernel slow a program far more than a trial does. */
    if (command->engine == ENGINE_UPROBE && !command->attached_pid)
        lab->usual_runtime /= 10;
}

void lab_clear(struct lab *lab)
{
    g_clear_pointer(&lab->usual_output, g_bytes_unref);
}

/* Files in memory leave nothing behind, however this process ends. */
struct scratch_files {
    int trace, stdio[3];
};

static bool open_files(const struct lab *lab, enum audience audience, struct scratch_files *files)
{
    bool hidden = audience == AUDIENCE_NONE;

    files->trace = memfd_create("trial", MFD_CLOEXEC);
    files->stdio[STDIN_FILENO] =
        lab->input ? input_replay(lab->input) : open("/dev/null", O_RDONLY | O_CLOEXEC);
    files->stdio[STDERR_FILENO] = hidden ? open("/dev/null", O_WRONLY | O_CLOEXEC) : -1;
    if (lab->compares_output)
        files->stdio[STDOUT_FILENO] = memfd_create("output", MFD_CLOEXEC);
    else
        files->stdio[STDOUT_FILENO] = hidden ? open("/dev/null", O_WRONLY | O_CLOEXEC) : -1;
    return files->trace >= 0 && files->stdio[STDIN_FILENO] >= 0 &&
           (files->stdio[STDERR_FILENO] >= 0 || !hidden) &&
           (files->stdio[STDOUT_FILENO] >= 0 || !(hidden || lab->compares_output));
}

static void close_files(const struct scratch_files *files)
{
    for (size_t i = 0; i < G_N_ELEMENTS(files->stdio); i++)
        if (files->stdio[i] >= 0)
            close(files->stdio[i]);
    if (files->trace >= 0)
        close(files->trace);
}

static GBytes *content_of(int descriptor)
{
    g_autoptr(GMappedFile) file = g_mapped_file_new_from_fd(descriptor, FALSE, NULL);

    return file ? g_mapped_file_get_bytes(file) : g_bytes_new(NULL, 0);
}

static enum failure failure_of_exit(const struct lab *lab, const struct record_result *result)
{
    if (result->ending.code != 0 && result->ending.code != lab->usual_status)
        return FAILURE_STATUS;
    return shows_a_crash(result->stacks) && !lab->children_usually_crash ? FAILURE_CHILD
                                                                         : FAILURE_NONE;
}

static enum failure failure_of(const struct lab *lab, const struct trial *trial,
                               const struct record_result *result)
{
    if (trial->run.cut_short || result->ending.kind == ENDING_DETACHED)
        return FAILURE_UNDECIDED;
    if (result->ending.kind == ENDING_SIGNALLED)
        return FAILURE_SIGNAL;
    if (result->ending.kind == ENDING_EXITED)
        return failure_of_exit(lab, result);
    if (trial->run.stuck)
        return FAILURE_SPIN;
    return result->deadlocked ? FAILURE_DEADLOCK : FAILURE_UNDECIDED;
}

static void compare_output(struct lab *lab, struct trial *trial, int descriptor,
                           enum audience audience)
{
    g_autoptr(GBytes) output = content_of(descriptor);
    bool reordered = trial->run.plan.mode != STEER_SCHEDULE && !trial->run.plan.is_control;

    if (audience == AUDIENCE_TERMINAL)
        output_write(STDOUT_FILENO, g_bytes_get_data(output, NULL), g_bytes_get_size(output), "",
                     NULL);
    if (trial->failure != FAILURE_NONE)
        return;
    if (!lab->usual_output && !reordered)
        lab->usual_output = g_steal_pointer(&output);
    else if (lab->usual_output && !g_bytes_equal(output, lab->usual_output))
        trial->failure = FAILURE_OUTPUT;
}

/* A Rust program that panics would take seconds under the hooks to print its own backtrace. */
static char **quiet_environment(const struct launch *launch)
{
    char **environment = launch_environment(launch);

    if (!g_environ_getenv(environment, "RUST_BACKTRACE"))
        return environment;
    return g_environ_setenv(environment, "RUST_BACKTRACE", "0", TRUE);
}

static bool run_with(struct lab *lab, struct trial *trial, const struct scratch_files *files,
                     enum audience audience, GError **error)
{
    g_autofree char *output = g_strdup_printf("/dev/fd/%d", files->trace);
    struct record_options options = {
        .output = output,
        .engine = &inline_engine,
        .modules = lab->modules,
        .engine_settings = &trial->run,
        .launch = lab->launch,
        .max_events = DEFAULT_MAX_EVENTS,
        .trial = !trial->run.plan.stops_for_debugger,
    };
    g_auto(GStrv) environment = quiet_environment(&lab->launch);
    struct record_result result;

    options.launch.environment = environment;
    options.launch.stdio = files->stdio;
    options.launch.own_session = audience == AUDIENCE_NONE || !options.trial;
    if (audience == AUDIENCE_NONE)
        options.duration = MAX(SHORTEST_TIME_LIMIT, TIME_LIMIT_IN_RUNTIMES * lab->usual_runtime);
    trial->run.needs_no_trace |= audience == AUDIENCE_TERMINAL;
    if (!trial->run.longest_stall)
        trial->run.longest_stall = MAX(SHORTEST_STALL, STALL_IN_RUNTIMES * lab->usual_runtime);
    bool ran = record(&options, &result, error);
    trial->failure = failure_of(lab, trial, &result);
    trial->code = result.ending.code;
    record_result_clear(&result);
    if (ran && trial->run.sites && trial->run.sites->len && !trial->run.found_sites)
        return fail_with(error,
                         "%s did not load the code that was recorded (%s); give the command of "
                         "that build, and any --function or --module that it was recorded with",
                         lab->launch.argv[0],
                         g_array_index(trial->run.sites, struct site_name, 0).module);
    return ran;
}

bool lab_run(struct lab *lab, struct trial *trial, enum audience audience, GError **error)
{
    struct scratch_files files;
    bool ran =
        open_files(lab, audience, &files)
            ? run_with(lab, trial, &files, audience, error)
            : fail_with(error, "cannot make the files for a trial run: %s", g_strerror(errno));

    lab->runs++;
    if (ran)
        trial->trace = content_of(files.trace);
    if (ran && lab->compares_output)
        compare_output(lab, trial, files.stdio[STDOUT_FILENO], audience);
    close_files(&files);
    return ran;
}

void trial_clear(struct trial *trial)
{
    g_clear_pointer(&trial->run.turns_taken, g_array_unref);
    g_clear_pointer(&trial->run.diverged_from, g_free);
    g_clear_pointer(&trial->trace, g_bytes_unref);
}

char *trial_describe_failure(const struct lab *lab, const struct trial *trial)
{
    const char *signal = trial->failure == FAILURE_SIGNAL ? sigabbrev_np(trial->code) : NULL;

    switch (trial->failure) {
    case FAILURE_SIGNAL:
        return signal ? g_strdup_printf("was ended by SIG%s", signal)
                      : g_strdup_printf("was ended by signal %d", trial->code);
    case FAILURE_STATUS:
        return g_strdup_printf("exited with status %d, not %d", trial->code, lab->usual_status);
    case FAILURE_DEADLOCK:
        return g_strdup("deadlocked: every thread slept with no time-out");
    case FAILURE_SPIN:
        return g_strdup("hung: its threads spun and made no progress");
    case FAILURE_CHILD:
        return g_strdup("had a child process that crashed");
    case FAILURE_OUTPUT:
        return g_strdup("wrote other output");
    default:
        return g_strdup("did not fail");
    }
}
