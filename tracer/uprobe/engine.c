/* The engine that records through eBPF uprobes. It puts nothing into the target but the kernel's
 * breakpoints, so it can attach to a running process, and its death takes them out again. */
#include "tracer/engine.h"

#include "tracer/process/clock.h"
#include "tracer/process/procfs.h"
#include "tracer/uprobe/hits.h"
#include "tracer/uprobe/namespace.h"
#include "tracer/uprobe/open_calls.h"
#include "tracer/uprobe/probed_file.h"

#include <signal.h>

#include <unistd.h>

enum {
    RECORDS_PER_DRAIN = 4096,
    FORK_CLEANING_PERIOD = SECOND / 4,
};

struct numbered_trap {
    struct recorded_module *file;
    const struct trap *trap;
};

struct uprobe_state {
    struct trap_program *program;
    struct linker *linker; /* NULL once the recording has stopped */
    struct decoder decoder;
    GPtrArray *files; /* struct probed_file */
    GArray *traps;    /* struct numbered_trap */
    pid_t pid;
    bool own_namespace;  /* the target numbers its threads differently */
    uint64_t read_until; /* the time of the latest record that was read */
    bool has_dirty_children;
    uint64_t last_cleaning;
};

static uint64_t now(const struct uprobe_state *state)
{
    return clock_now() - recorder_epoch(state->decoder.recorder);
}

static struct thread *add_thread(struct uprobe_state *state, pid_t tid, pid_t inner)
{
    struct thread *thread = thread_new(&state->decoder, state->pid, tid);

    g_hash_table_insert(state->decoder.threads, GINT_TO_POINTER(inner), thread);
    return thread;
}

static pid_t inner_id(const struct uprobe_state *state, pid_t tid)
{
    return state->own_namespace ? namespace_inner_id(tid) : tid;
}

/* Nothing but its first record announces a thread that starts in a process that was attached to. */
static struct thread *thread_of_record(struct uprobe_state *state, const struct snapshot *snapshot)
{
    pid_t inner = (pid_t)snapshot->tid;
    struct thread *thread = g_hash_table_lookup(state->decoder.threads, GINT_TO_POINTER(inner));
    uint64_t handle = snapshot->registers[SNAPSHOT_THREAD_POINTER];

    if (!thread) {
        thread = add_thread(
            state, state->own_namespace ? namespace_outer_id(state->pid, inner) : inner, inner);
        thread->last.cpu = snapshot->cpu;
        thread_emit_start(thread, handle, snapshot->time);
    }
    if (handle)
        thread->handle = handle;
    return thread;
}

static void on_record(void *context, const struct trap_record *shared, size_t size)
{
    struct uprobe_state *state = context;
    uint64_t epoch = recorder_epoch(state->decoder.recorder);
    const struct numbered_trap *hit =
        &g_array_index(state->traps, struct numbered_trap, shared->snapshot.trap);
    struct trap_record record;

    memcpy(&record, shared, size);
    record.snapshot.time -= epoch;
    record.peeks_began = size == sizeof record ? record.peeks_began - epoch : record.snapshot.time;
    state->read_until = record.snapshot.time;
    thread_hit(thread_of_record(state, &record.snapshot), hit->file, hit->trap, &record);
}

/* Other threads go on adding records, so an empty ring may never come. */
static void catch_up(struct uprobe_state *state)
{
    uint64_t until = now(state);

    while (trap_program_read(state->program, RECORDS_PER_DRAIN) == RECORDS_PER_DRAIN &&
           state->read_until < until)
        ;
}

static void *open_engine(void *settings G_GNUC_UNUSED, GError **error)
{
    struct uprobe_state *state = g_new0(struct uprobe_state, 1);

    state->program = trap_program_load(on_record, state, error);
    if (!state->program) {
        g_free(state);
        return NULL;
    }
    state->linker = linker_new(state->program);
    state->files = g_ptr_array_new_with_free_func((GDestroyNotify)probed_file_free);
    state->traps = g_array_new(false, false, sizeof(struct numbered_trap));
    state->decoder.backlog = backlog_new();
    state->decoder.retirement = retirement_new();
    state->decoder.threads = g_hash_table_new_full(NULL, NULL, NULL, (GDestroyNotify)thread_free);
    return state;
}

static bool image_started(void *context, struct recorder *recorder, pid_t pid, GError **error)
{
    struct uprobe_state *state = context;
    g_autoptr(GArray) threads = procfs_threads(pid);
    struct stat theirs, ours;

    if (!namespace_of(pid, &theirs, error) || !namespace_of(getpid(), &ours, error))
        return false;
    state->decoder.recorder = recorder;
    state->pid = pid;
    state->own_namespace = theirs.st_ino != ours.st_ino;
    trap_program_aim(state->program, inner_id(state, pid), theirs.st_dev, theirs.st_ino);
    for (unsigned i = 0; i < threads->len; i++)
        add_thread(state, g_array_index(threads, pid_t, i),
                   inner_id(state, g_array_index(threads, pid_t, i)));
    return true;
}

static struct probed_file *find_file(const struct uprobe_state *state,
                                     const struct recorded_module *file)
{
    for (unsigned i = 0; i < state->files->len; i++)
        if (((struct probed_file *)g_ptr_array_index(state->files, i))->file == file)
            return g_ptr_array_index(state->files, i);
    return NULL;
}

static struct probed_file *add_file(struct uprobe_state *state, struct recorded_module *file)
{
    struct probed_file *probed = probed_file_new(state->decoder.recorder, file, state->traps->len);

    for (unsigned i = 0; i < probed->plan->traps->len; i++) {
        struct numbered_trap trap = { file, g_ptr_array_index(probed->plan->traps, i) };

        g_array_append_val(state->traps, trap);
    }
    g_ptr_array_add(state->files, probed);
    return probed;
}

/* Probes belong to a file, not to a mapping: they come back by themselves if it is loaded again. */
static bool probe_module(struct uprobe_state *state, const struct loaded_module *module,
                         GError **error)
{
    struct probed_file *probed = find_file(state, module->file);
    struct links *links;

    if (!probed)
        probed = add_file(state, module->file);
    if (probed->links || !probed->plan->traps->len)
        return true;
    links = links_new(state->linker, module->path, state->pid, error);
    return links &&
           probed_file_attach(probed, state->decoder.recorder, state->program, links, error);
}

/* Records begin only when every probe is on, or a load could be seen and its store not. */
static bool modules_changed(void *context, pid_t pid G_GNUC_UNUSED, pid_t tid G_GNUC_UNUSED,
                            struct module_change change, GError **error)
{
    struct uprobe_state *state = context;

    for (unsigned i = 0; i < change.added->len; i++)
        if (!probe_module(state, g_ptr_array_index(change.added, i), error))
            return false;
    trap_program_enable(state->program, true);
    return true;
}

static void thread_started(void *context, pid_t pid G_GNUC_UNUSED, pid_t tid,
                           pid_t parent G_GNUC_UNUSED)
{
    struct uprobe_state *state = context;
    struct thread *thread = add_thread(state, tid, inner_id(state, tid));
    struct snapshot stopped = { 0 };

    snapshot_of_stopped_thread(tid, &stopped);
    thread->last.time = now(state);
    thread_emit_start(thread, stopped.registers[SNAPSHOT_THREAD_POINTER], thread->last.time);
}

static void forked(void *context, pid_t child G_GNUC_UNUSED, pid_t parent G_GNUC_UNUSED,
                   bool shares_memory, bool followed G_GNUC_UNUSED)
{
    struct uprobe_state *state = context;

    state->has_dirty_children |= !shares_memory;
}

static gboolean has_tid(void *inner G_GNUC_UNUSED, void *thread, void *tid)
{
    return ((struct thread *)thread)->tid == GPOINTER_TO_INT(tid);
}

static struct thread *find_thread(const struct uprobe_state *state, pid_t tid)
{
    return g_hash_table_find(state->decoder.threads, has_tid, GINT_TO_POINTER(tid));
}

static void count_last_losses(void *inner, void *thread, void *context)
{
    const struct uprobe_state *state = context;

    thread_note_hits(thread, trap_program_take_hits(state->program, GPOINTER_TO_INT(inner)));
}

static void thread_ended(void *context, pid_t pid G_GNUC_UNUSED, pid_t tid)
{
    struct uprobe_state *state = context;
    GHashTableIter iterator;
    void *inner, *thread;

    catch_up(state);
    g_hash_table_iter_init(&iterator, state->decoder.threads);
    while (g_hash_table_iter_next(&iterator, &inner, &thread)) {
        if (((struct thread *)thread)->tid != tid)
            continue;
        count_last_losses(inner, thread, state);
        if (((struct thread *)thread)->event_count)
            thread_emit_exit(thread);
        g_hash_table_iter_remove(&iterator);
    }
}

static void detach_all(struct uprobe_state *state)
{
    trap_program_enable(state->program, false);
    for (unsigned i = 0; i < state->files->len; i++)
        probed_file_detach(g_ptr_array_index(state->files, i));
}

static void image_ended(void *context, pid_t pid G_GNUC_UNUSED)
{
    struct uprobe_state *state = context;

    detach_all(state);
    catch_up(state);
    g_hash_table_foreach(state->decoder.threads, count_last_losses, state);
    g_hash_table_remove_all(state->decoder.threads);
    backlog_release(state->decoder.backlog, state->decoder.recorder, END_OF_TIME);
}

static int signalled(void *context, pid_t pid, pid_t tid, int signal)
{
    struct uprobe_state *state = context;
    struct thread *thread = state->linker ? find_thread(state, tid) : NULL;
    const GPtrArray *modules = thread ? recorder_modules(state->decoder.recorder, pid) : NULL;
    struct trap_record stop = { 0 };

    if (!modules || !snapshot_of_stopped_thread(tid, &stop.snapshot))
        return signal;
    catch_up(state);
    stop.snapshot.time = now(state);
    for (unsigned i = 0; i < modules->len; i++) {
        const struct loaded_module *module = g_ptr_array_index(modules, i);
        const struct probed_file *probed = find_file(state, module->file);
        uint64_t address = stop.snapshot.registers[SNAPSHOT_IP];

        if (probed && address >= module->start && address < module->end)
            thread_interrupted(thread, module->file, probed->plan, address - module->bias, &stop,
                               signal == SIGSEGV || signal == SIGBUS);
    }
    interrupt_open_calls(thread);
    return signal;
}

/* The kernel finds the process through its first thread. Once that has ended, a new link would
 * match nothing, and closing the old one would end the recording. */
static bool can_relink(const struct uprobe_state *state)
{
    return procfs_live_thread(state->pid) == state->pid;
}

/* A forked child inherits the breakpoints, and would crawl through them for nothing. */
static bool children_need_cleaning(struct uprobe_state *state)
{
    if (!state->has_dirty_children || now(state) < state->last_cleaning + FORK_CLEANING_PERIOD)
        return false;
    state->has_dirty_children = false;
    state->last_cleaning = now(state);
    return true;
}

static void tend_probes(struct uprobe_state *state)
{
    bool retiring = retirement_is_due(state->decoder.retirement),
         cleaning = children_need_cleaning(state);

    if ((!retiring && !cleaning) || !can_relink(state))
        return;
    for (unsigned i = 0; i < state->files->len; i++) {
        struct probed_file *probed = g_ptr_array_index(state->files, i);
        size_t retired = retiring ? retire_spans(probed->plan) : 0;

        if (retired)
            recorder_caveat(
                state->decoder.recorder, CAVEAT_RETIRED_SITES, retired,
                "Some busy sites of plain accesses had only met memory that no other thread used, "
                "and were no longer recorded after that; --engine inline is fast enough to keep "
                "them.");
        if (retired || cleaning)
            probed_file_relink(probed);
    }
}

static size_t drain(void *context)
{
    struct uprobe_state *state = context;
    uint64_t until;

    if (!state->decoder.recorder)
        return 0;
    if (!state->linker)
        return backlog_release(state->decoder.backlog, state->decoder.recorder, END_OF_TIME);
    until = now(state);
    if (trap_program_read(state->program, RECORDS_PER_DRAIN) == RECORDS_PER_DRAIN)
        until = state->read_until;
    tend_probes(state);
    return backlog_release(state->decoder.backlog, state->decoder.recorder, until);
}

static void remove_probes(struct uprobe_state *state)
{
    detach_all(state);
    g_clear_pointer(&state->linker, linker_free);
}

static void stop(void *context)
{
    struct uprobe_state *state = context;

    remove_probes(state);
    if (!state->decoder.recorder)
        return;
    catch_up(state);
    g_hash_table_foreach(state->decoder.threads, count_last_losses, state);
}

static void close_engine(void *context)
{
    struct uprobe_state *state = context;

    remove_probes(state);
    g_hash_table_unref(state->decoder.threads);
    retirement_free(state->decoder.retirement);
    backlog_free(state->decoder.backlog);
    g_array_unref(state->traps);
    g_ptr_array_unref(state->files);
    trap_program_free(state->program);
    g_free(state);
}

const struct engine uprobe_engine = {
    .name = "uprobe",
    .id = ENGINE_UPROBE,
    .attaches = true,
    .open = open_engine,
    .image_started = image_started,
    .modules_changed = modules_changed,
    .thread_started = thread_started,
    .forked = forked,
    .thread_ended = thread_ended,
    .image_ended = image_ended,
    .signalled = signalled,
    .drain = drain,
    .stop = stop,
    .close = close_engine,
};
