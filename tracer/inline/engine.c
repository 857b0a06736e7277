/* The inline engine: it follows processes and threads, and keeps the agent in each of them. */
#include "tracer/engine.h"

#include "tracer/inline/footprint.h"
#include "tracer/inline/state.h"

enum {
    PRIVATE_HITS_BEFORE_RETIRING = 8192,

    /* Shaking the schedule may cost a few tens of milliseconds, and then a fiftieth of the time. */
    FIRST_HOLDS = 256,
    NANOSECONDS_PER_HOLD = 8 * 1000 * 1000,
};

static void thread_free(void *pointer)
{
    struct logged_thread *thread = pointer;

    host_release(thread->host);
    g_array_unref(thread->children);
    g_array_unref(thread->signals_due);
    g_array_unref(thread->signals_resent);
    g_free(thread);
}

static void *open_engine(void *settings, GError **error)
{
    struct inline_state *state = g_new0(struct inline_state, 1);

    if (!arena_open(&state->arena, steering_bytes(settings), error)) {
        g_free(state);
        return NULL;
    }
    site_table_init(&state->sites, settings != NULL);
    if (settings)
        steering_open(state, settings);
    clock_start(&state->clock);
    state->sharing.threshold = PRIVATE_HITS_BEFORE_RETIRING;
    state->sharing.candidates = g_array_new(false, false, sizeof(uint32_t));
    state->hosts = g_hash_table_new_full(NULL, NULL, NULL, (GDestroyNotify)host_release);
    state->parents = g_hash_table_new(NULL, NULL);
    state->threads = g_hash_table_new_full(NULL, NULL, NULL, thread_free);
    return state;
}

static struct host *host_of(const struct inline_state *state, pid_t pid)
{
    return g_hash_table_lookup(state->hosts, GINT_TO_POINTER(pid));
}

/* A thread inherits the register, and a program may have taken it for itself. */
static bool uses_our_register(const struct inline_state *state, const struct host *host,
                              const struct registers *registers)
{
    return registers_agent_state(registers) - host->arena < state->arena.size;
}

static void note_register_taken(struct inline_state *state)
{
    recorder_caveat(state->recorder, CAVEAT_UNFOLLOWED_CHILD, 1,
                    "A thread set the GS register, which the inline engine needs, and was not "
                    "recorded from then on; use --engine uprobe.");
}

static uint32_t take_slot(struct inline_state *state, struct host *host, pid_t tid)
{
    uint32_t slot = arena_vacant_slot(&state->arena, host->has_short_logs);

    if (slot == IDLE_SLOT) {
        recorder_caveat(state->recorder, CAVEAT_UNFOLLOWED_CHILD, 1,
                        "More than 2047 threads ran at once, and the rest were not recorded; run "
                        "it with fewer.");
        return IDLE_SLOT;
    }
    if (!footprint_grow(host, tid, arena_slot_offset(&state->arena, slot + 1)))
        slot = arena_vacant_slot(&state->arena, true);
    if (arena_slot_offset(&state->arena, slot + 1) > host->mapped) {
        recorder_caveat(state->recorder, CAVEAT_UNFOLLOWED_CHILD, 1,
                        "A thread was not recorded, because no log could be mapped for it: its "
                        "process has used up ulimit -v, has a seccomp filter or is not dumpable; "
                        "lift that, or use --engine uprobe.");
        return IDLE_SLOT;
    }
    arena_take_slot(&state->arena, slot, host->arena);
    return slot;
}

/* How much of the arena the host's threads use. */
static uint64_t extent_in_use(const struct inline_state *state, const struct host *host)
{
    GHashTableIter threads;
    struct logged_thread *thread;
    uint32_t last = IDLE_SLOT;

    g_hash_table_iter_init(&threads, state->threads);
    while (g_hash_table_iter_next(&threads, NULL, (void **)&thread))
        if (thread->host == host)
            last = MAX(last, thread->slot);
    return arena_slot_offset(&state->arena, last + 1);
}

/* Gives a stopped task its slot. A thread's handle is its pthread_t, and a process's its ID. */
static struct logged_thread *adopt(struct inline_state *state, struct host *host, pid_t pid,
                                   pid_t tid, bool is_recorded)
{
    struct logged_thread *thread = g_new0(struct logged_thread, 1);
    struct registers registers = { 0 };
    bool is_ours = registers_get(tid, &registers) && (!registers_agent_state(&registers) ||
                                                      uses_our_register(state, host, &registers));

    thread->pid = pid;
    thread->tid = tid;
    thread->host = g_rc_box_acquire(host);
    thread->slot = is_recorded && is_ours ? take_slot(state, host, tid) : IDLE_SLOT;
    thread->state = arena_state(&state->arena, thread->slot);
    thread->state_address = host->arena + arena_slot_offset(&state->arena, thread->slot);
    thread->object = tid == pid ? SYNC_PROCESS : SYNC_THREAD;
    thread->handle = tid == pid ? (uint64_t)pid : registers_thread_pointer(&registers);
    thread->birth = ++state->sharing.births;
    thread->spawn_site = thread->model.site = NO_SITE;
    thread->children = g_array_new(false, false, sizeof(pid_t));
    thread->signals_due = g_array_new(false, false, sizeof(siginfo_t));
    thread->signals_resent = g_array_new(false, false, sizeof(siginfo_t));
    if (thread->slot != IDLE_SLOT)
        thread->model.thread = recorder_thread(state->recorder, pid, tid);
    else if (is_recorded && !is_ours)
        note_register_taken(state);
    if (state->sites.steered)
        steering_adopt(state, thread);
    registers_set_agent_state(&registers, thread->state_address);
    if (is_ours)
        registers_set(tid, &registers);
    g_hash_table_insert(state->threads, GINT_TO_POINTER(tid), thread);
    return thread;
}

/* A parent that runs no probed code, such as a shell, never takes the ticket that joins them. */
static void join_ended_children(struct inline_state *state, struct logged_thread *thread)
{
    log_read(state, thread);
    while (thread->children->len) {
        struct event join = { .kind = EVENT_JOIN,
                              .object = SYNC_PROCESS,
                              .address = g_array_index(thread->children, pid_t, 0),
                              .site = NO_SITE };

        g_array_remove_index(thread->children, 0);
        log_add(state, thread, join);
    }
}

static void add_life_event(struct inline_state *state, struct logged_thread *thread,
                           enum event_kind kind, const struct logged_thread *about)
{
    if (!thread || thread->slot == IDLE_SLOT || about->slot == IDLE_SLOT)
        return;
    join_ended_children(state, thread);
    log_add(state, thread,
            (struct event){ .kind = kind,
                            .object = about->object,
                            .address = about->handle,
                            .site = kind == EVENT_SPAWN ? thread->spawn_site : NO_SITE });
}

static void grant_holds(struct inline_state *state)
{
    uint64_t due = FIRST_HOLDS + state->clock.nanoseconds / NANOSECONDS_PER_HOLD;

    if (state->sites.steered || g_hash_table_size(state->threads) < 2 ||
        due == state->holds_granted)
        return;
    __atomic_add_fetch(&state->arena.shared->holds_left, (int32_t)(due - state->holds_granted),
                       __ATOMIC_RELAXED);
    state->holds_granted = due;
}

static struct logged_thread *give_birth(struct inline_state *state, struct logged_thread *parent,
                                        struct host *host, pid_t pid, pid_t tid)
{
    clock_update(state);
    if (parent)
        log_read(state, parent);

    struct logged_thread *child = adopt(state, host, pid, tid, true);

    add_life_event(state, parent, EVENT_SPAWN, child);
    add_life_event(state, child, EVENT_START, child);
    grant_holds(state);
    return child;
}

static bool image_started(void *opaque, struct recorder *recorder, pid_t pid, GError **error)
{
    struct inline_state *state = opaque;
    bool is_first = !state->recorder;
    g_autoptr(GError) failure = NULL;
    struct host *host = host_new(&state->arena, pid, is_first ? error : &failure);

    if (is_first)
        arena_start(&state->arena);
    state->recorder = state->sites.recorder = recorder;
    if (!host) {
        if (failure)
            recorder_caveat(recorder, CAVEAT_UNFOLLOWED_CHILD, 1, "A program was not recorded: %s.",
                            failure->message);
        return !is_first;
    }
    g_hash_table_insert(state->hosts, GINT_TO_POINTER(pid), host);
    if (footprint_learn(host, pid, recorder_modules(recorder, pid)))
        footprint_shrink(host, pid, extent_in_use(state, host));

    struct logged_thread *thread = adopt(state, host, pid, pid, true);

    if (!is_first)
        add_life_event(state, thread, EVENT_START, thread);
    return true;
}

static void patch_module(struct inline_state *state, struct host *host, pid_t tid,
                         const struct loaded_module *module)
{
    const struct planned_file *planned = site_table_plan(&state->sites, module->file);
    g_autoptr(GError) failure = NULL;

    if (state->sites.steered)
        steering_resolve(state, planned);
    if (!tid)
        (void)fail_with(&failure, "it was already running when it was found");
    else
        host_patch(host, tid, module, planned, &failure);
    if (failure && planned->plan->switches->len)
        recorder_caveat(state->recorder, CAVEAT_UNPROBED_MODULE, 1,
                        "%s was not recorded, because %s; --engine uprobe may see it.",
                        module_path(module->file->module), failure->message);
}

static bool modules_changed(void *opaque, pid_t pid, pid_t tid, struct module_change change,
                            GError **error G_GNUC_UNUSED)
{
    struct inline_state *state = opaque;
    struct host *host = host_of(state, pid);

    if (!host)
        return true;
    for (guint i = 0; i < change.removed->len; i++) {
        const struct loaded_module *module = change.removed->pdata[i];

        host_forget(host, module, site_table_plan(&state->sites, module->file)->plan);
    }
    for (guint i = 0; i < change.added->len; i++)
        patch_module(state, host, tid, change.added->pdata[i]);
    if (tid) {
        if (footprint_learn(host, pid, change.added))
            footprint_shrink(host, tid, extent_in_use(state, host));
        footprint_check_locking(host, tid, state->recorder);
        signals_guard_breakpoints(host, tid);
    }
    guardian_watch(&state->guardian, host->memory, host->breakpoints);
    return true;
}

static void thread_started(void *opaque, pid_t pid, pid_t tid, pid_t parent_tid)
{
    struct inline_state *state = opaque;
    struct host *host = host_of(state, pid);

    if (host)
        give_birth(state, thread_with_id(state, parent_tid), host, pid, tid);
}

/* A child that is forked in a signal handler will return from it. */
static void inherit_signal_frames(struct agent_thread *child, const struct agent_thread *parent)
{
    if (child->magic != AGENT_MAGIC)
        return;
    memcpy(child->signals, parent->signals, sizeof child->signals);
    child->signal_depth = MIN(parent->signal_depth, MAX_SIGNAL_DEPTH);
    child->context = parent->context;
}

static void forked(void *opaque, pid_t child, pid_t parent_tid, bool shares_memory, bool followed)
{
    struct inline_state *state = opaque;
    struct logged_thread *parent = thread_with_id(state, parent_tid);

    if (!parent)
        return;

    struct host *host =
        shares_memory ? g_rc_box_acquire(parent->host) : host_fork(parent->host, child, NULL);

    if (!followed) {
        adopt(state, host, child, child, false);
        g_hash_table_remove(state->threads, GINT_TO_POINTER(child));
        if (!shares_memory)
            host_remove_breakpoints(host, NULL, NULL);
        host_release(host);
        return;
    }
    if (!shares_memory)
        footprint_inherit(host, child);
    g_hash_table_insert(state->hosts, GINT_TO_POINTER(child), host);
    g_hash_table_insert(state->parents, GINT_TO_POINTER(child), GINT_TO_POINTER(parent_tid));
    inherit_signal_frames(give_birth(state, parent, host, child, child)->state, parent->state);
    if (!shares_memory)
        guardian_watch(&state->guardian, host->memory, host->breakpoints);
}

static void tell_parent(struct inline_state *state, pid_t pid)
{
    pid_t tid = GPOINTER_TO_INT(g_hash_table_lookup(state->parents, GINT_TO_POINTER(pid)));
    struct logged_thread *parent = thread_with_id(state, tid);

    if (!parent || parent->slot == IDLE_SLOT)
        return;
    log_read(state, parent); /* an older ticket of its must not serve for this child */
    g_array_append_val(parent->children, pid);
    __atomic_store_n(&parent->state->wants_ticket, true, __ATOMIC_SEQ_CST);
}

static void thread_ended(void *opaque, pid_t pid, pid_t tid)
{
    struct inline_state *state = opaque;
    struct logged_thread *thread = thread_with_id(state, tid);
    struct registers registers;

    if (!thread)
        return;
    if (arena_free_stripes(&state->arena, thread->slot, true))
        log_add(state, thread, (struct event){ .kind = EVENT_GAP, .site = NO_SITE });
    add_life_event(state, thread, EVENT_EXIT, thread);
    if (tid == pid)
        tell_parent(state, pid);
    /* After an exec the register is 0. */
    if (registers_get(tid, &registers) && registers_agent_state(&registers)) {
        if (thread->slot != IDLE_SLOT && !uses_our_register(state, thread->host, &registers))
            note_register_taken(state);
        fate_explain(state, thread, &registers);
    }
    arena_free_slot(&state->arena, thread->slot);
    g_hash_table_remove(state->threads, GINT_TO_POINTER(tid));
}

static gboolean is_same_host(void *key G_GNUC_UNUSED, void *host, void *wanted)
{
    return host == wanted;
}

static void image_ended(void *opaque, pid_t pid)
{
    struct inline_state *state = opaque;
    struct host *host = host_of(state, pid);

    if (!host)
        return;
    g_hash_table_steal(state->hosts, GINT_TO_POINTER(pid));
    if (!g_hash_table_find(state->hosts, is_same_host, host)) {
        /* It may have been let go, and run on. */
        host_remove_breakpoints(host, NULL, NULL);
        guardian_watch(&state->guardian, host->memory, NULL);
    }
    host_release(host);
}

/* A thread that was born after the recording had stopped is unknown, but runs patched code. */
static struct logged_thread *find_or_lend(struct inline_state *state, pid_t pid, pid_t tid,
                                          struct logged_thread *lent)
{
    struct logged_thread *thread = thread_with_id(state, tid);

    if (thread && thread->pid == pid)
        return thread;
    *lent = (struct logged_thread){ .pid = pid,
                                    .tid = tid,
                                    .host = host_of(state, pid),
                                    .state = arena_state(&state->arena, IDLE_SLOT) };
    if (!lent->host)
        return NULL;
    lent->state_address = lent->host->arena + arena_slot_offset(&state->arena, IDLE_SLOT);
    return lent;
}

static int signalled(void *opaque, pid_t pid, pid_t tid, int signal)
{
    struct logged_thread lent, *thread = find_or_lend(opaque, pid, tid, &lent);

    return thread ? signal_arrived(opaque, thread, signal) : signal;
}

static void leave_probe(void *opaque, pid_t pid, pid_t tid, struct registers *registers)
{
    struct logged_thread lent, *thread = find_or_lend(opaque, pid, tid, &lent);

    if (thread)
        show_without_hooks(thread, registers);
}

static size_t drain(void *opaque)
{
    struct inline_state *state = opaque;
    GHashTableIter threads;
    void *thread;
    size_t count = 0;

    if (!state->recorder)
        return 0;
    clock_update(state);
    grant_holds(state);
    g_hash_table_iter_init(&threads, state->threads);
    while (g_hash_table_iter_next(&threads, NULL, &thread)) {
        count += log_read(state, thread);
        if (!state->arena.recording)
            log_read_last(state, thread);
    }
    retire_private_sites(state);
    if (state->sites.steered)
        steering_tend(state);
    return count;
}

static void stop(void *opaque)
{
    struct inline_state *state = opaque;
    GHashTableIter hosts;
    void *host;

    arena_stop(&state->arena);
    g_hash_table_iter_init(&hosts, state->hosts);
    while (g_hash_table_iter_next(&hosts, NULL, &host)) {
        host_remove_breakpoints(host, NULL, NULL);
        host_switch_off(host);
    }
}

static void close_engine(void *opaque)
{
    struct inline_state *state = opaque;

    if (state->sites.steered)
        steering_close(state);
    guardian_dismiss(&state->guardian);
    g_hash_table_unref(state->threads);
    g_hash_table_unref(state->parents);
    g_hash_table_unref(state->hosts);
    g_array_unref(state->sharing.candidates);
    site_table_clear(&state->sites);
    arena_close(&state->arena);
    g_free(state);
}

const struct engine inline_engine = {
    .name = "inline",
    .id = ENGINE_INLINE,
    .follows_children = true,
    .open = open_engine,
    .image_started = image_started,
    .modules_changed = modules_changed,
    .thread_started = thread_started,
    .forked = forked,
    .thread_ended = thread_ended,
    .image_ended = image_ended,
    .signalled = signalled,
    .leave_probe = leave_probe,
    .drain = drain,
    .stop = stop,
    .close = close_engine,
};
