/* Records a program that we start. A thread of its own traces it: that thread has no other
 * children to confuse with the program's, and its end lets go of whatever the program left. */
#include "tracer/process/clock.h"
#include "tracer/process/foreground.h"
#include "tracer/process/hang.h"
#include "tracer/process/input.h"
#include "tracer/process/stop.h"
#include "tracer/record/fitness.h"
#include "tracer/record/follow.h"

#include <unistd.h>

#define HANG_INTERVAL (10 * MILLISECOND)

/* A server that idles between requests looks hung each time. */
enum { MOST_HANG_REPORTS = 3 };

/* Looking for a hang takes at most one part in this many of our time. */
enum { HANG_LOOK_SHARE = 20 };

struct launched {
    struct follower follower;
    struct launch launch;
    int stdio[3];
    const struct signal_state *signals;
    struct hang_watch watch;
    uint64_t next_look, events_at_look, events_at_report;
    unsigned hang_reports;
};

static void end_as_hung(struct launched *run)
{
    struct record_result *result = run->follower.session.result;

    result->final_stacks = result->stacks->len;
    follow_take_stacks(&run->follower, 0, 0, STACK_AT_HANG);
    result->ending.kind = ENDING_HUNG;
}

static void report_sleep(struct launched *run, uint64_t events)
{
    struct session *session = &run->follower.session;

    if (run->hang_reports == MOST_HANG_REPORTS ||
        (run->hang_reports > 0 && events == run->events_at_report))
        return;
    run->hang_reports++;
    run->events_at_report = events;
    follow_take_stacks(&run->follower, 0, 0, STACK_AT_HANG);
    session_notice(session, "the program may be hung: every thread sleeps without a time-out. "
                            "Their stacks are in the trace; still waiting, and Ctrl-C ends it");
}

static void look_for_hang(struct launched *run)
{
    struct session *session = &run->follower.session;
    uint64_t events = session->recorder->limit.written, start = clock_now();

    if (start < run->next_look)
        return;
    enum hang hang = HANG_NONE;
    if (events == run->events_at_look)
        hang = hang_look(&run->watch, run->follower.supervisor);
    run->events_at_look = events;
    run->next_look = clock_now() + MAX(HANG_INTERVAL, (clock_now() - start) * HANG_LOOK_SHARE);
    if (hang == HANG_ASLEEP && session->options->trial)
        hang = HANG_DEADLOCK; /* nobody outside is going to wake it */
    if (hang == HANG_ASLEEP)
        report_sleep(run, events);
    session->result->deadlocked = hang == HANG_DEADLOCK;
    if (hang == HANG_DEADLOCK)
        end_as_hung(run);
}

static void poll_for_code(struct launched *run)
{
    struct session *session = &run->follower.session;
    g_autoptr(GArray) tasks = supervisor_tasks(run->follower.supervisor);

    for (guint i = 0; i < tasks->len; i++) {
        struct task_id task = g_array_index(tasks, struct task_id, i);

        if (task.tid == task.pid && !image_of(session->recorder, task.pid)->hears_loader)
            session_update_code(session, task.pid, 0);
    }
}

static void see_to_limits(struct launched *run)
{
    struct session *session = &run->follower.session;
    bool over = session_is_over(session);

    if (session->recorder->gave_up || (session->options->trial && (over || session->failure))) {
        end_as_hung(run);
    } else if (over && session->recording) {
        recorder_caveat(session->recorder, CAVEAT_LIMIT_REACHED, 1,
                        "The recording stopped when its time was up, and what the program did "
                        "later was not seen; give a longer --duration.");
        session_stop(session);
        session_notice(session, "the recording's time is up; the program runs on");
    }
}

static void supervise(struct launched *run)
{
    struct session *session = &run->follower.session;
    struct supervisor *supervisor = run->follower.supervisor;

    while (session->result->ending.kind == ENDING_UNKNOWN) {
        bool busy = supervisor_poll(supervisor);

        busy |= session_step(session);
        if (session->recorder->let_go) {
            session->result->ending.kind = ENDING_DETACHED;
            return;
        }
        session->result->ending = supervisor_ending(supervisor);
        if (session->result->ending.kind != ENDING_UNKNOWN)
            return;
        if (session_tick(session))
            poll_for_code(run);
        if (session->options->foreground)
            foreground_tend(supervisor);
        see_to_limits(run);
        if (busy || session->result->ending.kind != ENDING_UNKNOWN)
            continue;
        look_for_hang(run);
        stop_sleep(session->recording ? DRAIN_INTERVAL : HANG_INTERVAL);
    }
}

static void leave_program(struct launched *run)
{
    struct session *session = &run->follower.session;
    struct supervisor *supervisor = run->follower.supervisor;

    if (session->options->trial || session->result->ending.kind == ENDING_HUNG) {
        supervisor_kill(supervisor);
        return;
    }
    if (session->recorder->let_go)
        return;
    supervisor_poll(supervisor);
    g_autoptr(GArray) left = supervisor_tasks(supervisor);
    if (left->len > 0 && session->recording)
        recorder_caveat(session->recorder, CAVEAT_UNFOLLOWED_CHILD, 1,
                        "The program ended before its children, which run on unrecorded; have it "
                        "wait for them.");
}

static void keep_input(struct session *session, struct kept_input *input)
{
    bool whole;
    g_autoptr(GBytes) bytes = input_finish(input, &whole);
    g_autoptr(GBytes) nothing = g_bytes_new(NULL, 0);

    if (!session->recorder)
        return;
    recorder_attach(session->recorder, ATTACHMENT_INPUT, bytes);
    if (!whole)
        recorder_attach(session->recorder, ATTACHMENT_INPUT_CUT, nothing);
}

static bool create_trace(struct launched *run)
{
    g_autofree char *here = g_get_current_dir();
    struct trace_command command = {
        .argv = run->launch.argv,
        .environment = run->launch.environment,
        .executable = run->launch.executable,
        .directory = run->launch.directory ? run->launch.directory : here,
        .uid = launch_user(),
    };

    return session_create_trace(&run->follower.session, &command);
}

/* The trace is made once the program has been executed, so that a mistyped command costs no older
 * trace; and before it runs, so that a full disk does not waste the run. */
static void *trace_program(void *data)
{
    struct launched *run = data;
    struct follower *follower = &run->follower;
    struct session *session = &follower->session;

    follower->supervisor = supervisor_start(&run->launch, run->signals, session->options->trial,
                                            &follow_hooks, follower, &session->failure);
    if (!follower->supervisor)
        return NULL;
    if (create_trace(run)) {
        supervise(run);
        leave_program(run);
        session_stop(session);
    } else {
        supervisor_kill(follower->supervisor);
    }
    supervisor_free(follower->supervisor);
    return NULL;
}

static void run_with_input(struct launched *run)
{
    const struct record_options *options = run->follower.session.options;

    for (size_t i = 0; i < G_N_ELEMENTS(run->stdio); i++)
        run->stdio[i] = options->launch.stdio ? options->launch.stdio[i] : -1;
    run->launch.stdio = run->stdio;

    int source = MAX(run->stdio[STDIN_FILENO], STDIN_FILENO);
    struct kept_input *input =
        options->trial ? NULL : input_keep(source, options->keep_piped_input);
    if (input)
        run->stdio[STDIN_FILENO] = input_descriptor(input);
    g_thread_join(g_thread_new("tracer", trace_program, run));
    if (input)
        keep_input(&run->follower.session, input);
}

bool record_launched(const struct record_options *options, const struct signal_state *signals,
                     struct record_result *result, GError **error)
{
    g_autofree char *executable = launch_find_executable(&options->launch, error);
    g_auto(GStrv) environment = launch_environment(&options->launch);
    struct launched run = { .launch = options->launch, .signals = signals };

    run.launch.executable = executable;
    run.launch.environment = environment;
    if (!executable || !program_can_start(&run.launch, options, error))
        return false;
    if (session_open(&run.follower.session, options, result))
        run_with_input(&run);
    return session_close(&run.follower.session, error);
}
