#include "tracer/process/supervisor.h"

#include "tracer/process/notice.h"
#include "tracer/process/remote.h"
#include "tracer/process/stop.h"

#include <poll.h>
#include <sched.h>
#include <sys/pidfd.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { STOPS_PER_POLL = 64 };

/* How long a new task waits for its parent to report it, before that is taken to have died. */
#define ORPHAN_PATIENCE SECOND

struct task {
    struct task_id id;
    bool ended;         /* the hooks know, but its death has yet to be collected */
    bool group_stopped; /* by job control */
};

/* A task that stopped before its parent reported it. */
struct newborn {
    struct stop stop;
    uint64_t since;
};

struct supervisor {
    const struct supervisor_hooks *hooks;
    void *context;
    pid_t root;
    bool untraced_root_stopped;
    struct trace_ending ending;
    GHashTable *tasks;        /* thread ID to struct task */
    GHashTable *live_threads; /* process ID to a count */
    GArray *newborns;
    GArray *strays; /* a pidfd for each process that was let go */
};

static struct task *find_task(const struct supervisor *supervisor, pid_t tid)
{
    return g_hash_table_lookup(supervisor->tasks, GINT_TO_POINTER(tid));
}

static int count_threads(struct supervisor *supervisor, pid_t pid, int change)
{
    void *key = GINT_TO_POINTER(pid);
    int count = GPOINTER_TO_INT(g_hash_table_lookup(supervisor->live_threads, key)) + change;

    if (count > 0)
        g_hash_table_insert(supervisor->live_threads, key, GINT_TO_POINTER(count));
    else
        g_hash_table_remove(supervisor->live_threads, key);
    return count;
}

static void add_task(struct supervisor *supervisor, pid_t pid, pid_t tid)
{
    struct task *task = g_new0(struct task, 1);

    task->id = (struct task_id){ pid, tid };
    g_hash_table_insert(supervisor->tasks, GINT_TO_POINTER(tid), task);
    count_threads(supervisor, pid, 1);
}

static void end_task(struct supervisor *supervisor, struct task *task, bool replaced)
{
    if (!task || task->ended)
        return;
    task->ended = true;
    supervisor->hooks->thread_ended(supervisor->context, task->id, replaced);
    if (count_threads(supervisor, task->id.pid, -1) == 0)
        supervisor->hooks->image_ended(supervisor->context, task->id.pid);
}

static void remove_task(struct supervisor *supervisor, pid_t tid, bool replaced)
{
    end_task(supervisor, find_task(supervisor, tid), replaced);
    g_hash_table_remove(supervisor->tasks, GINT_TO_POINTER(tid));
}

static bool stray_lives(int pidfd)
{
    return poll(&(struct pollfd){ .fd = pidfd, .events = POLLIN }, 1, 0) == 0;
}

static void close_stray(void *pidfd)
{
    close(*(int *)pidfd);
}

static void let_go(struct supervisor *supervisor, pid_t pid)
{
    for (guint i = supervisor->strays->len; i-- > 0;)
        if (!stray_lives(g_array_index(supervisor->strays, int, i)))
            g_array_remove_index_fast(supervisor->strays, i);

    int pidfd = pidfd_open(pid, 0);
    if (pidfd >= 0)
        g_array_append_val(supervisor->strays, pidfd);
    ptrace(PTRACE_DETACH, pid, NULL, NULL);
}

static pid_t event_task(pid_t tid)
{
    unsigned long message = 0;

    ptrace(PTRACE_GETEVENTMSG, tid, NULL, &message);
    return (pid_t)message;
}

/* A thread that executes takes its leader's ID; all the others have ended by now. The kernel
 * refuses every request for it until this stop has been collected. */
static void on_exec(struct supervisor *supervisor, pid_t pid)
{
    stop_collect(pid);
    remove_task(supervisor, event_task(pid), true);
    remove_task(supervisor, pid, true);
    if (!remote_finish_call(pid))
        return;
    add_task(supervisor, pid, pid);
    if (supervisor->hooks->image_started(supervisor->context, pid)) {
        stop_resume(pid, 0);
        return;
    }
    remove_task(supervisor, pid, false);
    let_go(supervisor, pid);
}

static uint64_t clone_flags(pid_t parent)
{
    struct registers registers = { 0 };
    uint64_t flags = 0;

    registers_get(parent, &registers);
    switch (registers_syscall(&registers)) {
    case SYS_clone:
        return registers_first_argument(&registers);
    case SYS_clone3:
        remote_read(parent, registers_first_argument(&registers), &flags, sizeof(flags), NULL);
        return flags;
    case SYS_vfork:
        return CLONE_VM;
    default:
        return 0;
    }
}

static struct stop first_stop(struct supervisor *supervisor, pid_t child)
{
    for (guint i = 0; i < supervisor->newborns->len; i++) {
        struct stop stop = g_array_index(supervisor->newborns, struct newborn, i).stop;

        if (stop.tid == child) {
            g_array_remove_index_fast(supervisor->newborns, i);
            return stop;
        }
    }
    return stop_await(child, UINT64_MAX);
}

static void start_child(struct supervisor *supervisor, struct task_id parent, struct stop first)
{
    const struct supervisor_hooks *hooks = supervisor->hooks;
    uint64_t flags = clone_flags(parent.tid);
    struct task_status status;
    pid_t child = first.tid;

    if (!procfs_status(child, &status))
        return;
    if (status.pid != child) {
        add_task(supervisor, status.pid, child);
        hooks->thread_started(supervisor->context, (struct task_id){ status.pid, child },
                              parent.tid);
    } else if (hooks->forked(supervisor->context, child, parent, flags & CLONE_VM)) {
        add_task(supervisor, child, child);
    } else {
        let_go(supervisor, child);
        return;
    }
    if (first.kind == STOP_GROUP)
        ptrace(PTRACE_INTERRUPT, child, NULL, NULL);
    stop_resume(child, 0);
}

static void on_clone(struct supervisor *supervisor, struct task_id parent)
{
    pid_t child = event_task(parent.tid);
    struct stop first = child ? first_stop(supervisor, child) : (struct stop){ 0 };

    if (first.kind == STOP_INTERRUPT || first.kind == STOP_GROUP)
        start_child(supervisor, parent, first);
    stop_resume(parent.tid, 0);
}

static void before_delivery(struct supervisor *supervisor, struct task_id task, int signal)
{
    const uint64_t harmless =
        SIGNAL_BIT(SIGCHLD) | SIGNAL_BIT(SIGURG) | SIGNAL_BIT(SIGWINCH) | SIGNAL_BIT(SIGCONT);
    const uint64_t stopping =
        SIGNAL_BIT(SIGSTOP) | SIGNAL_BIT(SIGTSTP) | SIGNAL_BIT(SIGTTIN) | SIGNAL_BIT(SIGTTOU);
    struct task_status status;

    if (!procfs_status(task.tid, &status) || status.caught & SIGNAL_BIT(signal))
        return;
    if ((status.ignored | harmless) & SIGNAL_BIT(signal))
        stop_undo_interruption(task.tid);
    else if (!(stopping & SIGNAL_BIT(signal)))
        supervisor->hooks->dying(supervisor->context, task, signal);
}

static void on_signal(struct supervisor *supervisor, struct task_id task, int signal)
{
    if (notice_is(task.tid, signal)) {
        supervisor->hooks->mappings_changed(supervisor->context, task);
        signal = 0;
    } else {
        signal = supervisor->hooks->signalled(supervisor->context, task, signal);
    }
    if (signal)
        before_delivery(supervisor, task, signal);
    stop_resume(task.tid, signal);
}

static void on_end(struct supervisor *supervisor, struct stop stop)
{
    remove_task(supervisor, stop.tid, false);
    stop_collect(stop.tid);
    if (stop.tid == supervisor->root && supervisor->ending.kind == ENDING_UNKNOWN)
        supervisor->ending = (struct trace_ending){
            stop.kind == STOP_EXITED ? ENDING_EXITED : ENDING_SIGNALLED,
            stop.signal,
        };
}

static void on_known_stop(struct supervisor *supervisor, struct task *task, struct stop stop)
{
    task->group_stopped = stop.kind == STOP_GROUP;
    if (stop.kind == STOP_SIGNAL) {
        on_signal(supervisor, task->id, stop.signal);
    } else if (stop.kind == STOP_GROUP) {
        ptrace(PTRACE_LISTEN, stop.tid, NULL, NULL);
    } else if (stop.kind != STOP_EVENT) {
        stop_resume(stop.tid, 0);
    } else if (stop.event == PTRACE_EVENT_EXIT) {
        end_task(supervisor, task, false);
        stop_resume(stop.tid, 0);
    } else {
        on_clone(supervisor, task->id);
    }
}

static void on_stop(struct supervisor *supervisor, struct stop stop)
{
    struct task *task = find_task(supervisor, stop.tid);

    if (stop_is_end(stop)) {
        on_end(supervisor, stop);
    } else if (stop.kind == STOP_UNTRACED) {
        stop_collect(stop.tid);
        supervisor->untraced_root_stopped = true;
    } else if (stop.event == PTRACE_EVENT_EXEC) {
        on_exec(supervisor, stop.tid);
    } else if (task) {
        on_known_stop(supervisor, task, stop);
    } else if (stop.event == PTRACE_EVENT_STOP) {
        stop_collect(stop.tid);
        g_array_append_val(supervisor->newborns, ((struct newborn){ stop, clock_now() }));
    } else {
        stop_resume(stop.tid, stop.kind == STOP_SIGNAL ? stop.signal : 0);
    }
}

static void release_orphans(struct supervisor *supervisor)
{
    for (guint i = supervisor->newborns->len; i-- > 0;) {
        const struct newborn *newborn = &g_array_index(supervisor->newborns, struct newborn, i);

        if (clock_now() - newborn->since > ORPHAN_PATIENCE) {
            let_go(supervisor, newborn->stop.tid);
            g_array_remove_index_fast(supervisor->newborns, i);
        }
    }
}

bool supervisor_poll(struct supervisor *supervisor)
{
    for (int handled = 0; handled < STOPS_PER_POLL; handled++) {
        struct stop stop = stop_peek(ANY_TASK);

        if (stop.kind == STOP_NONE) {
            release_orphans(supervisor);
            return handled > 0;
        }
        on_stop(supervisor, stop);
    }
    return true;
}

struct supervisor *supervisor_start(const struct launch *launch, const struct signal_state *signals,
                                    bool mortal, const struct supervisor_hooks *hooks,
                                    void *context, GError **error)
{
    int options = PTRACE_O_TRACESYSGOOD | PTRACE_O_TRACECLONE | PTRACE_O_TRACEFORK |
                  PTRACE_O_TRACEVFORK | PTRACE_O_TRACEEXEC | PTRACE_O_TRACEEXIT;
    pid_t root = launch_start(launch, signals, options | (mortal ? PTRACE_O_EXITKILL : 0), error);

    if (root < 0)
        return NULL;
    struct supervisor *supervisor = g_new(struct supervisor, 1);
    *supervisor = (struct supervisor){
        .hooks = hooks,
        .context = context,
        .root = root,
        .tasks = g_hash_table_new_full(NULL, NULL, NULL, g_free),
        .live_threads = g_hash_table_new(NULL, NULL),
        .newborns = g_array_new(FALSE, FALSE, sizeof(struct newborn)),
        .strays = g_array_new(FALSE, FALSE, sizeof(int)),
    };
    g_array_set_clear_func(supervisor->strays, close_stray);
    return supervisor;
}

void supervisor_free(struct supervisor *supervisor)
{
    g_hash_table_unref(supervisor->tasks);
    g_hash_table_unref(supervisor->live_threads);
    g_array_unref(supervisor->newborns);
    g_array_unref(supervisor->strays);
    g_free(supervisor);
}

pid_t supervisor_root(const struct supervisor *supervisor)
{
    return supervisor->root;
}

bool supervisor_root_is_stopped(const struct supervisor *supervisor)
{
    const struct task *root = find_task(supervisor, supervisor->root);
    struct task_status status;

    if (root)
        return root->group_stopped;
    return supervisor->untraced_root_stopped && procfs_status(supervisor->root, &status) &&
           status.state == 'T';
}

struct trace_ending supervisor_ending(const struct supervisor *supervisor)
{
    return supervisor->ending;
}

static int compare_tasks(const void *left, const void *right)
{
    const struct task_id *a = left, *b = right;

    return a->pid != b->pid ? a->pid - b->pid : a->tid - b->tid;
}

GArray *supervisor_tasks(const struct supervisor *supervisor)
{
    GArray *ids = g_array_new(FALSE, FALSE, sizeof(struct task_id));
    GHashTableIter iterator;
    struct task *task;

    g_hash_table_iter_init(&iterator, supervisor->tasks);
    while (g_hash_table_iter_next(&iterator, NULL, (void **)&task))
        if (!task->ended)
            g_array_append_val(ids, task->id);
    g_array_sort(ids, compare_tasks);
    return ids;
}

/* A leader that has ended before its threads stays, but will wake nobody. */
static gboolean is_leaving(G_GNUC_UNUSED void *tid, void *data, void *live_threads)
{
    const struct task *task = data;
    struct task_status status;

    return task->ended && !(task->id.tid == task->id.pid &&
                            g_hash_table_contains(live_threads, GINT_TO_POINTER(task->id.pid)) &&
                            procfs_status(task->id.tid, &status) && status.state == 'Z');
}

bool supervisor_has_others(const struct supervisor *supervisor)
{
    if (supervisor->newborns->len > 0 ||
        g_hash_table_find(supervisor->tasks, is_leaving, supervisor->live_threads))
        return true;
    for (guint i = 0; i < supervisor->strays->len; i++)
        if (stray_lives(g_array_index(supervisor->strays, int, i)))
            return true;
    return false;
}

/* No ID here can have been reused: a traced task keeps its own until we collect it. */
static void kill_known(struct supervisor *supervisor)
{
    g_autoptr(GArray) tasks = supervisor_tasks(supervisor);

    if (supervisor->ending.kind == ENDING_UNKNOWN)
        kill(supervisor->root, SIGKILL);
    for (guint i = 0; i < tasks->len; i++)
        kill(g_array_index(tasks, struct task_id, i).pid, SIGKILL);
    for (guint i = 0; i < supervisor->strays->len; i++)
        pidfd_send_signal(g_array_index(supervisor->strays, int, i), SIGKILL, NULL, 0);
}

void supervisor_kill(struct supervisor *supervisor)
{
    while (supervisor->ending.kind == ENDING_UNKNOWN || g_hash_table_size(supervisor->tasks) > 0 ||
           supervisor->newborns->len > 0) {
        kill_known(supervisor);
        if (!supervisor_poll(supervisor))
            stop_sleep(MILLISECOND);
    }
    kill_known(supervisor);
}
