#include "tracer/record/follow.h"

#include "tracer/elf/elf_file.h"
#include "tracer/process/clock.h"
#include "tracer/process/foreground.h"
#include "tracer/process/notice.h"
#include "tracer/process/privilege.h"
#include "tracer/process/procfs.h"

#include <gnu/lib-names.h>

/* A test suite may crash a thousand children on purpose. */
enum { MOST_CHILD_CRASHES = 16 };

/* Calls one of the engine's optional callbacks, unless it has been stopped. */
#define TELL_ENGINE(session, callback, ...)                                                        \
    do {                                                                                           \
        if ((session)->recording && (session)->engine->callback)                                   \
            (session)->engine->callback((session)->state, __VA_ARGS__);                            \
    } while (0)

/* A static program is its own loader. Stripped, it cannot be asked for notice. */
static bool ask_for_loader_notice(const struct image *image, pid_t pid)
{
    for (guint i = 0; i < image->modules->len; i++) {
        const struct loaded_module *loaded = image->modules->pdata[i];
        const struct elf_file *file = module_file(loaded->file->module);
        const struct elf_symbol *symbol =
            file->interpreter ? NULL : elf_symbol_named(file, LOADER_NOTICE_SYMBOL);

        if (symbol)
            return notice_from_loader(pid, symbol->address + loaded->bias);
    }
    return false;
}

/* Polling alone would miss memory that is mapped, used and unmapped between two drains. */
static void ask_for_mmap_notice(const struct session *session, struct image *image, pid_t tid)
{
    if (!session->engine->follows_children || !session->recording)
        return;
    for (guint i = 0; i < image->modules->len && !image->has_c_library; i++) {
        const struct loaded_module *loaded = image->modules->pdata[i];
        const struct elf_file *file = module_file(loaded->file->module);

        image->has_c_library = file->is_static || g_strcmp0(file->soname, LIBC_SO) == 0;
        const struct elf_symbol *symbol =
            image->has_c_library ? elf_symbol_named(file, "mmap64") : NULL;
        if (symbol)
            notice_from_mmap(tid, symbol->address + loaded->bias, symbol->size);
    }
}

static bool start_image(struct session *session, pid_t pid, GError **error)
{
    if (privilege_restore_after_exec(pid)) {
        g_autofree char *program = procfs_link(pid, "exe");

        return fail_with(error, "%s is set-user-ID or has capabilities; record a plain copy of it",
                         program ? program : "it");
    }
    if (!session_read_image(session, pid, error) || !session_probe_image(session, pid, error))
        return false;
    struct image *image = image_of(session->recorder, pid);
    image->hears_loader = ask_for_loader_notice(image, pid);
    ask_for_mmap_notice(session, image, pid);
    return true;
}

static bool on_image_started(void *context, pid_t pid)
{
    struct follower *follower = context;
    struct session *session = &follower->session;
    g_autoptr(GError) error = NULL;

    if (!session->recording && session->started && pid != supervisor_root(follower->supervisor))
        return false;
    bool started = !follower->start_failed && start_image(session, pid, &error);
    if (!session->started && !started) {
        if (error)
            session->failure = g_steal_pointer(&error);
        follower->start_failed = true;
        kill(pid, SIGKILL);
        return true;
    }
    if (!session->started)
        session->started = clock_now();
    if (error && session->recording)
        recorder_caveat(session->recorder, CAVEAT_UNFOLLOWED_CHILD, 1,
                        "A process was not recorded: %s.", error->message);
    return started;
}

static bool follows_child(struct session *session, const struct image *parent)
{
    if (!session->recording)
        return false;
    if (!session->engine->follows_children)
        recorder_caveat(session->recorder, CAVEAT_UNFOLLOWED_CHILD, 1,
                        "The %s engine does not record child processes; use --engine inline to "
                        "follow them.",
                        session->engine->name);
    else if (parent->uses_ptrace)
        recorder_caveat(session->recorder, CAVEAT_UNFOLLOWED_CHILD, 1,
                        "The children of a program that uses ptrace were left to it, and not "
                        "recorded; record such a child by itself.");
    return session->engine->follows_children && !parent->uses_ptrace;
}

static bool on_forked(void *context, pid_t child, struct task_id parent, bool shares_memory)
{
    struct session *session = &((struct follower *)context)->session;
    bool followed = follows_child(session, image_of(session->recorder, parent.pid));

    if (!session->recording)
        return false;
    recorder_forget_thread(session->recorder, child);
    image_fork(session->recorder, parent.pid, child, shares_memory);
    TELL_ENGINE(session, forked, child, parent.tid, shares_memory, followed);
    if (!followed && !shares_memory)
        space_view_follow(&image_of(session->recorder, child)->view, 0);
    return followed;
}

/* What is waiting to be drained happened under the old mappings. */
static void on_mappings_changed(void *context, struct task_id task)
{
    struct session *session = &((struct follower *)context)->session;

    session_step(session);
    session_update_code(session, task.pid, task.tid);
    ask_for_mmap_notice(session, image_of(session->recorder, task.pid), task.tid);
}

static void on_thread_started(void *context, struct task_id task, pid_t parent_tid)
{
    struct session *session = &((struct follower *)context)->session;

    recorder_forget_thread(session->recorder, task.tid);
    TELL_ENGINE(session, thread_started, task.pid, task.tid, parent_tid);
}

static void on_thread_ended(void *context, struct task_id task, bool replaced)
{
    struct session *session = &((struct follower *)context)->session;
    struct image *image = image_of(session->recorder, task.pid);

    if (replaced && image->pid == task.pid)
        space_view_follow(&image->view, 0);
    TELL_ENGINE(session, thread_ended, task.pid, task.tid);
    recorder_end_thread(session->recorder, task.tid, !replaced);
}

static void on_image_ended(void *context, pid_t pid)
{
    struct session *session = &((struct follower *)context)->session;
    struct image *image = image_of(session->recorder, pid);

    TELL_ENGINE(session, image_ended, pid);
    if (image->pid == pid)
        space_view_follow(&image->view, 0);
}

static int on_signalled(void *context, struct task_id task, int signal)
{
    const struct follower *follower = context;
    const struct session *session = &follower->session;

    if (session->options->foreground && task.pid == supervisor_root(follower->supervisor))
        foreground_program_got(signal);
    if (!session->engine->signalled)
        return signal;
    return session->engine->signalled(session->state, task.pid, task.tid, signal);
}

void follow_take_stacks(struct follower *follower, pid_t pid, pid_t first, enum stack_moment moment)
{
    struct session *session = &follower->session;
    g_autoptr(GArray) all = supervisor_tasks(follower->supervisor);
    g_autoptr(GArray) tasks = g_array_new(FALSE, FALSE, sizeof(struct task_id));

    for (guint i = 0; i < all->len; i++) {
        struct task_id task = g_array_index(all, struct task_id, i);

        if (pid == 0 || task.pid == pid)
            g_array_insert_val(tasks, task.tid == first ? 0 : tasks->len, task);
    }
    g_autoptr(GArray) chains =
        unwind_traced(tasks, (struct unwind_fixup){ session->engine->leave_probe, session->state });
    describe_stacks(session->recorder, chains, moment);
}

static void on_dying(void *context, struct task_id task, int signal)
{
    struct follower *follower = context;
    struct record_result *result = follower->session.result;
    bool is_root = task.pid == supervisor_root(follower->supervisor);
    bool is_asked_to_end =
        signal == SIGINT || signal == SIGTERM || signal == SIGHUP || signal == SIGPIPE;

    if (is_asked_to_end)
        return;
    if (is_root)
        result->final_stacks = result->stacks->len;
    if (is_root || follower->crashes++ < MOST_CHILD_CRASHES)
        follow_take_stacks(follower, task.pid, task.tid, STACK_AT_CRASH);
}

const struct supervisor_hooks follow_hooks = {
    .image_started = on_image_started,
    .forked = on_forked,
    .mappings_changed = on_mappings_changed,
    .thread_started = on_thread_started,
    .thread_ended = on_thread_ended,
    .image_ended = on_image_ended,
    .signalled = on_signalled,
    .dying = on_dying,
};
