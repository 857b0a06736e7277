/* The tracer's side of a steered run: it hands the agent the plan, introduces threads and sites as
 * they appear, and watches for a run that has nothing more to give. */
#include "tracer/inline/state.h"

#include "tracer/process/stop.h"
#include "tracer/x86/thread/registers.h"

#include <unistd.h>

/* Fewer steps than this may be a thread that only sleeps for long. */
enum { STEPS_OF_A_SPIN = 200 };

/* A failing program can take millions more, to print a backtrace. */
enum { STEPS_KEPT_AFTER_REORDERING = 200 * 1000 };

#define UNRESOLVED UINT32_MAX

size_t steering_bytes(const struct steered_run *run)
{
    if (!run)
        return 0;
    return sizeof(struct steering) +
           (run->script ? run->script->len : 0) * sizeof(struct script_line);
}

void steering_open(struct inline_state *state, struct steered_run *run)
{
    struct steering *steering = arena_extra(&state->arena);

    state->steered =
        (struct steered){ .run = run, .shared = steering, .discards_events = run->needs_no_trace };
    steering->plan = run->plan;
    steering->outcome.diverged_at = NO_LINE;
    steering->holder = NO_RUNNER;
    steering->site_count = run->sites ? MIN(run->sites->len, MAX_STEERED_SITES) : 0;
    steering->random = run->plan.seed;
    steering->free_at = run->plan.horizon;
    steering->attempt.phase = run->plan.mode == STEER_SCHEDULE ? PHASE_OVER : PHASE_WAITING;
    for (guint i = 0; i < MAX_STEERED_SITES; i++)
        steering->sites[i] = UNRESOLVED;
    for (guint i = 0; run->turns && i < MIN(run->turns->len, MAX_TURNS); i++)
        steering->turns[steering->turns_to_keep++] = g_array_index(run->turns, struct turn, i);
    for (guint i = 0; run->script && i < run->script->len; i++)
        steering->script[steering->script_length++] =
            g_array_index(run->script, struct script_line, i);
}

void steering_adopt(struct inline_state *state, struct logged_thread *thread)
{
    struct steered *steered = &state->steered;
    struct runner *runners = steered->shared->runners;
    const GArray *first_lines = steered->run->first_lines;
    uint32_t number = steered->born;

    if (!steered->root)
        steered->root = thread->pid;
    if (thread->slot == IDLE_SLOT || number == MAX_RUNNERS)
        return;
    /* An exec makes a new thread under the old ID. */
    for (uint32_t i = 0; i < number; i++)
        if (runners[i].tid == (uint32_t)thread->tid)
            __atomic_store_n(&runners[i].state, RUNNER_GONE, __ATOMIC_SEQ_CST);
    runners[number].tid = thread->tid;
    runners[number].line = first_lines && number < first_lines->len
                               ? g_array_index(first_lines, uint32_t, number)
                               : NO_LINE;
    thread->state->steering = (char *)steered->shared - (char *)thread->state;
    thread->state->runner = ++steered->born;
    steered->shared->unsettled = true;
    __atomic_store_n(&steered->shared->runner_count, steered->born, __ATOMIC_SEQ_CST);
}

/* The marker that lends its order to a call at that address, or else the instruction there. */
static size_t site_at(struct module *module, uint64_t address)
{
    size_t count, low = 0;
    const struct probe_site *sites = module_sites(module, &count);

    for (size_t high = count; low < high;) {
        size_t middle = low + (high - low) / 2;

        if (sites[middle].address < address)
            low = middle + 1;
        else
            high = middle;
    }
    for (; low < count && sites[low].address == address; low++)
        if (sites[low].kind != SITE_MARKER || module_describe(module, low)->flags & SITE_LENDS)
            return low;
    return SIZE_MAX;
}

void steering_resolve(struct inline_state *state, const struct planned_file *planned)
{
    struct module *module = planned->file->module;
    const char *name = *module_build_id(module) ? module_build_id(module) : module_path(module);
    const GArray *wanted = state->steered.run->sites;

    for (guint i = 0; wanted && i < MIN(wanted->len, MAX_STEERED_SITES); i++) {
        const struct site_name *site = &g_array_index(wanted, struct site_name, i);
        size_t found = g_str_equal(site->module, name) ? site_at(module, site->address) : SIZE_MAX;

        if (found == SIZE_MAX)
            continue;
        state->steered.shared->sites[i] = planned->first_site + found;
        state->steered.run->found_sites = true;
    }
}

static const struct probe_site *probe_site_of(const struct inline_state *state, uint32_t number)
{
    const struct planned_file *owner = site_table_at(&state->sites, number)->owner;
    size_t count;

    return &module_sites(owner->file->module, &count)[number - owner->first_site];
}

/* Leaves a thread as if it had never met a hook, about to stop. */
static void uninstrument_thread(const struct inline_state *state, struct logged_thread *thread)
{
    const struct steering *shared = state->steered.shared;
    struct registers registers;

    if (stop_interrupt(thread->tid, SECOND).kind != STOP_INTERRUPT ||
        !registers_get(thread->tid, &registers))
        return;
    uint64_t pc = registers_pc(&registers);
    show_without_hooks(thread, &registers);
    if (registers_pc(&registers) != pc)
        registers_forget_syscall(&registers);
    registers_set(thread->tid, &registers);
    tgkill(thread->pid, thread->tid, SIGSTOP);
    uint32_t site = shared->runners[(thread->state->runner - 1) % MAX_RUNNERS].site;
    if ((uint32_t)thread->tid == shared->outcome.tid && site < state->sites.sites->len)
        state->steered.run->shown.next_instruction =
            registers_pc(&registers) + probe_site_of(state, site)->length;
}

static void hand_to_debugger(struct inline_state *state)
{
    struct steered_run *run = state->steered.run;
    const struct piece *patch = &state->steered.shared->patch;
    const struct logged_thread *subject =
        thread_with_id(state, (pid_t)state->steered.shared->outcome.tid);
    GHashTableIter threads;
    void *thread;

    if (!subject)
        return;
    g_hash_table_iter_init(&threads, state->threads);
    while (g_hash_table_iter_next(&threads, NULL, &thread))
        if (((struct logged_thread *)thread)->host == subject->host)
            uninstrument_thread(state, thread);
    host_restore_code(subject->host, recorder_modules(state->recorder, subject->pid));
    run->stopped = subject->pid;
    run->shown.address = patch->address;
    run->shown.size = MIN(patch->size, PIECE_BYTES);
    memcpy(run->shown.real, patch->before, run->shown.size);
    recorder_let_go(state->recorder);
}

static bool has_stalled(struct steered *steered, uint64_t progress, uint64_t effort)
{
    uint64_t now = clock_now();

    if (progress != steered->progress || !steered->progress_at) {
        steered->progress = progress;
        steered->progress_at = now;
        steered->effort_at = effort;
    }
    return now - steered->progress_at > steered->run->longest_stall &&
           effort - steered->effort_at >= STEPS_OF_A_SPIN;
}

static void watch_script(struct steered *steered)
{
    struct steering *shared = steered->shared;
    uint32_t cursor = __atomic_load_n(&shared->cursor, __ATOMIC_SEQ_CST);

    if (cursor < steered->run->script->len && has_stalled(steered, cursor, clock_now())) {
        shared->outcome.diverged_at = cursor;
        __atomic_store_n(&shared->outcome.runs_free, true, __ATOMIC_SEQ_CST);
    }
}

static void limit_trace(struct inline_state *state)
{
    struct steered *steered = &state->steered;

    if (!steered->reordered_at)
        steered->reordered_at = steered->shared->steps;
    if (steered->discards_events ||
        steered->shared->steps - steered->reordered_at < STEPS_KEPT_AFTER_REORDERING)
        return;
    steered->discards_events = true;
    recorder_caveat(state->recorder, CAVEAT_LIMIT_REACHED, 1,
                    "The forced run went on long after its reordering, and the rest is left out.");
}

void steering_tend(struct inline_state *state)
{
    struct steered *steered = &state->steered;
    struct steered_run *run = steered->run;
    uint32_t reached = __atomic_load_n(&steered->shared->outcome.state, __ATOMIC_SEQ_CST);
    bool runs_free = __atomic_load_n(&steered->shared->outcome.runs_free, __ATOMIC_SEQ_CST);

    if (run->cut_short || run->stuck || run->stopped || !state->arena.recording)
        return;
    if (reached == OUTCOME_REORDERED && !run->plan.is_control)
        limit_trace(state);
    if (reached == OUTCOME_AT_ACCESS && run->plan.stops_for_debugger) {
        hand_to_debugger(state);
    } else if (reached == OUTCOME_GAVE_UP || reached == OUTCOME_FORESEEN ||
               (runs_free && run->ends_at_horizon)) {
        run->cut_short = kill(steered->root, SIGKILL) == 0;
    } else if (!runs_free && run->script) {
        watch_script(steered);
    } else if (!runs_free &&
               has_stalled(steered, steered->shared->changes, steered->shared->steps)) {
        run->stuck = true;
        recorder_give_up(state->recorder);
    }
}

static char *place_of_site(const struct inline_state *state, uint32_t number)
{
    if (number >= state->sites.sites->len)
        return g_strdup("a site that is not loaded");
    const struct planned_file *owner = site_table_at(&state->sites, number)->owner;
    const struct site *site = module_describe(owner->file->module, number - owner->first_site);
    const struct frame *frame = site_user_frame(site);

    if (frame->line)
        return g_strdup_printf("%s:%u", frame->file, frame->line);
    return g_strdup_printf("%s+0x%" G_GINT64_MODIFIER "x", module_path(owner->file->module),
                           site->address);
}

void steering_close(struct inline_state *state)
{
    struct steered_run *run = state->steered.run;
    const struct steering *shared = state->steered.shared;

    run->outcome = shared->outcome;
    if (run->script && run->outcome.diverged_at == NO_LINE && shared->cursor < run->script->len)
        run->outcome.diverged_at = shared->cursor;
    run->turns_taken = g_array_new(FALSE, FALSE, sizeof(struct turn));
    g_array_append_vals(run->turns_taken, shared->turns, MIN(shared->turn_count, MAX_TURNS));
    if (run->turns && run->outcome.diverged_at < run->turns->len)
        run->diverged_from = place_of_site(
            state, g_array_index(run->turns, struct turn, run->outcome.diverged_at).site);
}
