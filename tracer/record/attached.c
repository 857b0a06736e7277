/* Records a process that is already running. Nothing is put into it and it is not traced, so new
 * code, new children and its end are found by polling. */
#include "tracer/process/clock.h"
#include "tracer/process/foreground.h"
#include "tracer/process/maps.h"
#include "tracer/process/procfs.h"
#include "tracer/record/cache.h"
#include "tracer/record/fitness.h"
#include "tracer/record/session.h"

#include <errno.h>
#include <poll.h>
#include <sys/pidfd.h>
#include <sys/wait.h>
#include <unistd.h>

struct attached {
    struct session session;
    pid_t pid;
    int pidfd;
    uid_t uid;
    uint64_t image_mark;
    GHashTable *children; /* their IDs */
};

static bool find_process(struct attached *run, pid_t given, GError **error)
{
    struct task_status status;

    if (!procfs_status(given, &status) || !procfs_live_thread(status.pid) ||
        (run->pidfd = pidfd_open(status.pid, 0)) < 0)
        return fail_with(error, "no such process: no program runs as %d; find its ID with pgrep",
                         given);
    if (status.pid == getpid())
        return fail_with(error, "process %d is fenceline itself; give the program's ID", given);
    run->pid = status.pid;
    run->uid = status.uid;
    return true;
}

static bool create_trace(struct attached *run)
{
    pid_t tid = procfs_live_thread(run->pid);
    g_autofree char *executable = procfs_link(tid, "exe");

    if (!executable)
        return fail_with(&run->session.failure,
                         "cannot look into process %d: %s; run as root, or grant cap_sys_ptrace",
                         run->pid, g_strerror(errno));

    /* A program that cannot be recorded should cost no older trace. */
    g_autofree char *path = maps_program_path(tid);
    if (path &&
        !module_cache_open(run->session.options->modules, path, USE_PROGRAM, &run->session.failure))
        return false;

    g_autofree char *directory = procfs_link(tid, "cwd");
    g_auto(GStrv) argv = procfs_words(tid, "cmdline"), environment = procfs_words(tid, "environ");
    struct trace_command command = {
        .argv = argv,
        .environment = environment,
        .executable = executable,
        .directory = directory ? directory : "",
        .uid = run->uid,
        .attached_pid = run->pid,
    };
    return session_create_trace(&run->session, &command);
}

static void note_child(struct attached *run, pid_t child)
{
    struct session *session = &run->session;

    if (child == getpid() || !g_hash_table_add(run->children, GINT_TO_POINTER(child)))
        return;
    if (session->recording && session->engine->forked)
        session->engine->forked(session->state, child, 0, false, false);
    recorder_caveat(session->recorder, CAVEAT_UNFOLLOWED_CHILD, 1,
                    "The children of the process were not recorded; attach to one by its own ID, "
                    "or start the program with --engine inline.");
}

static void poll_children(struct attached *run)
{
    g_autoptr(GArray) threads = procfs_threads(run->pid);

    for (guint i = 0; i < threads->len; i++) {
        g_autoptr(GArray) children = procfs_children(g_array_index(threads, pid_t, i));

        for (guint child = 0; child < children->len; child++)
            note_child(run, g_array_index(children, pid_t, child));
    }
}

/* An exec changes the auxiliary vector, if anything about the program or its layout changes. */
static uint64_t image_mark(pid_t tid)
{
    size_t size = 0;
    char *vector = procfs_read(tid, "auxv", &size);
    g_autoptr(GBytes) bytes = g_bytes_new_take(vector, vector ? size : 0);

    return vector && size > 0 ? g_bytes_hash(bytes) : 0;
}

static void restart_image(struct attached *run)
{
    struct session *session = &run->session;

    space_view_follow(&image_of(session->recorder, run->pid)->view, 0);
    session_step(session);
    if (!session->recording)
        return;
    if (session->engine->image_ended)
        session->engine->image_ended(session->state, run->pid);
    recorder_caveat(session->recorder, CAVEAT_UNPROBED_MODULE, 1,
                    "The process executed a new program, whose first moments were not seen.");
    if (!session_read_image(session, run->pid, &session->failure) ||
        !session_probe_image(session, run->pid, &session->failure))
        session_stop(session);
}

static void poll_process(struct attached *run)
{
    uint64_t mark = image_mark(procfs_live_thread(run->pid));

    poll_children(run);
    if (mark == 0 || !run->session.recording)
        return;
    if (mark != run->image_mark)
        restart_image(run);
    else
        session_update_code(&run->session, run->pid, 0);
    run->image_mark = mark;
}

static bool ends_within(const struct attached *run, uint64_t nanoseconds)
{
    struct timespec span = clock_span(nanoseconds);

    return ppoll(&(struct pollfd){ .fd = run->pidfd, .events = POLLIN }, 1, &span, NULL) > 0;
}

static struct trace_ending ending_of(const struct attached *run)
{
    int status;

    if (!ends_within(run, 0))
        return (struct trace_ending){ ENDING_DETACHED, 0 };
    if (!procfs_exit_status(run->pid, run->pidfd, &status))
        return (struct trace_ending){ ENDING_UNKNOWN, 0 };
    return WIFEXITED(status) ? (struct trace_ending){ ENDING_EXITED, WEXITSTATUS(status) }
                             : (struct trace_ending){ ENDING_SIGNALLED, WTERMSIG(status) };
}

static bool is_interrupted(const struct session *session)
{
    return session->options->foreground && foreground_interrupted();
}

static void watch(struct attached *run)
{
    struct session *session = &run->session;

    session->started = clock_now();
    while (session->recording && !session_is_over(session) && !is_interrupted(session)) {
        bool busy = session_step(session);

        if (session_tick(session))
            poll_process(run);
        if (ends_within(run, busy ? 0 : DRAIN_INTERVAL))
            break;
    }
    session->result->ending = ending_of(run);
    recorder_update_names(session->recorder);
    session_stop(session);
}

/* The stacks come first: probes would be in their way, and naming them would hold events up. */
static void attach(struct attached *run)
{
    struct session *session = &run->session;
    g_autoptr(GError) refusal = NULL;
    g_autoptr(GArray) chains = unwind_untraced(run->pid, &refusal);

    if (refusal)
        session_notice(session, "%s", refusal->message);
    run->image_mark = image_mark(procfs_live_thread(run->pid));
    if (!session_read_image(session, run->pid, &session->failure))
        return;
    if (chains)
        describe_stacks(session->recorder, chains, STACK_AT_ATTACH);
    if (session_probe_image(session, run->pid, &session->failure))
        watch(run);
}

bool record_attached(const struct record_options *options, struct record_result *result,
                     GError **error)
{
    struct attached run = { 0 };

    if (!options->engine->attaches)
        return fail_with(error,
                         "the %s engine cannot attach to a running process; use --engine uprobe, "
                         "or start the program under fenceline",
                         options->engine->name);
    if (!output_spares_programs(options->output, NULL, error) ||
        !find_process(&run, options->pid, error))
        return false;
    run.children = g_hash_table_new(NULL, NULL);
    if (session_open(&run.session, options, result) && create_trace(&run))
        attach(&run);
    g_hash_table_unref(run.children);
    close(run.pidfd);
    return session_close(&run.session, error);
}
