/* Attempts at the plan's reordering. In each, the subject is held near the pair while the others
 * run. The reordering has mattered once they have met both accesses in the wrong order; an attempt
 * in which they did not is an ordinary interleaving, and the next occurrence is tried. */
#include "probes/agent/force/force.h"
#include "probes/agent/system.h"

enum { LONGEST_AHEAD = 1024, LONGEST_HOLD = 8192, LONGEST_CATCH_UP = 256 };

static bool is_chosen(const struct steering *steering)
{
    return steering->attempt.occurrence == steering->plan.occurrence;
}

static bool is_left_in_order(const struct steering *steering)
{
    return steering->plan.is_control &&
           (is_chosen(steering) || steering->plan.occurrence == NO_OCCURRENCE);
}

static void mark_forced(const struct step *step)
{
    if (is_chosen(step->steering) && !step->steering->plan.is_control)
        step->thread->context |= record_tag(0, 0, RECORD_FORCED);
}

/* The tracer takes the thread from here. */
static void await_debugger(const struct step *step)
{
    enum { LOOK_NANOSECONDS = 1000 * 1000, SET_PTRACER = 0x59616d61 };
    struct steering *steering = step->steering;

    if (!steering->plan.stops_for_debugger || !is_chosen(steering))
        return;
    system_call(__NR_prctl, SET_PTRACER, steering->plan.stops_for_debugger, 0, 0);
    steering->outcome.tid = step->runner->tid;
    __atomic_store_n(&steering->outcome.state, OUTCOME_AT_ACCESS, __ATOMIC_SEQ_CST);
    while (recorder_alive())
        sleep_briefly(LOOK_NANOSECONDS);
}

static void conclude(struct steering *steering, enum outcome_state state)
{
    steering->attempt.mattered = true;
    if (state == OUTCOME_REORDERED)
        volley_note(steering);
    steering->outcome.occurrence = steering->attempt.occurrence;
    __atomic_store_n(&steering->outcome.state, state, __ATOMIC_SEQ_CST);
}

static void end_attempt(struct steering *steering)
{
    struct attempt *attempt = &steering->attempt;

    attempt->phase = PHASE_WAITING;
    if (volley_goes_on(steering))
        return;
    if (attempt->mattered || is_chosen(steering) || volley_is_spent(steering)) {
        attempt->phase = PHASE_OVER;
        steering->free_at = steering->changes + steering->plan.horizon;
    } else if (steering->attempts >= steering->plan.attempts) {
        attempt->phase = PHASE_OVER;
        conclude(steering, OUTCOME_GAVE_UP);
    }
}

static void enter_phase(struct steering *steering, enum attempt_phase phase, uint64_t steps)
{
    steering->attempt.phase = phase;
    steering->attempt.until = steering->steps + steps;
}

static void hold_subject(const struct step *step)
{
    enter_phase(step->steering, PHASE_HELD, LONGEST_HOLD);
    token_give_way(step);
}

static void release_subject_in(struct steering *steering, uint64_t steps)
{
    if (steering->attempt.until > steering->steps + steps)
        steering->attempt.until = steering->steps + steps;
}

/* A late load's value is learnt in one run, and given to it in the next. */
static void watch_for_prophecy(struct steering *steering)
{
    struct attempt *attempt = &steering->attempt;
    const struct piece *view = &attempt->pieces[0];

    if (!attempt->armed || attempt->mattered || !piece_differs_from_memory(view, view->before))
        return;
    memory_copy(steering->outcome.prophecy, view->address, view->size);
    conclude(steering, steering->plan.has_prophecy ? OUTCOME_REORDERED : OUTCOME_FORESEEN);
    release_subject_in(steering, steering->plan.linger + 1);
}

static void hold_after_second(const struct step *step)
{
    struct steering *steering = step->steering;
    bool takes_back = steering->plan.mode == STEER_LATE_STORE && !is_left_in_order(steering);

    if (takes_back)
        pieces_take_back(&steering->attempt);
    hold_subject(step);
    if (takes_back)
        pieces_land(&steering->attempt);
    if (steering->plan.mode == STEER_LATE_LOAD)
        watch_for_prophecy(steering);
    end_attempt(steering);
}

static bool note_touches(const struct step *step)
{
    struct attempt *attempt = &step->steering->attempt;

    if (attempt->touch_count + 2 > MAX_PIECES)
        return false;
    if (step->read.size)
        attempt->touches[attempt->touch_count++] = step->read;
    if (step->written.size)
        attempt->touches[attempt->touch_count++] = step->written;
    return true;
}

static bool step_conflicts_with(const struct step *step, struct touch touch)
{
    return touches_overlap(step->written, touch) ||
           (touch.writes && touches_overlap(step->read, touch));
}

static void begin_late_load(const struct step *step)
{
    struct steering *steering = step->steering;
    struct piece *view = &steering->attempt.pieces[0];

    piece_save(view, step->read);
    if (!steering->plan.has_prophecy || !is_chosen(steering) || steering->plan.is_control)
        return;
    memory_copy(view->after, (uint64_t)steering->plan.prophecy, view->size);
    mark_forced(step);
    patch_apply(step, view);
    await_debugger(step);
}

/* Counts the occurrence too. */
static bool is_time_for_attempt(const struct step *step)
{
    const struct plan *plan = &step->steering->plan;

    return step->steering->occurrences++ >= plan->skip &&
           (!plan->only_subject || plan->only_subject == step->number + 1) &&
           policy_has_other_worker(step);
}

static void begin_attempt(const struct step *step)
{
    struct steering *steering = step->steering;
    struct attempt *attempt = &steering->attempt;
    bool stores = steering->plan.mode == STEER_LATE_STORE;

    if (!(stores ? step->written : step->read).size || !is_time_for_attempt(step))
        return;
    if (steering->plan.volley)
        volley_aim(steering);
    if (steering->plan.attempt_seed)
        steering->random = steering->plan.attempt_seed;
    steering->attempts++;
    steering->outcome.turns_before = steering->turn_count;
    attempt->subject = step->number;
    attempt->first_site = step->hook->site;
    attempt->occurrence = steering->occurrences;
    attempt->first = stores ? step->written : step->read;
    attempt->gates_passed = attempt->piece_count = attempt->touch_count = 0;
    attempt->passed_second = attempt->armed = attempt->tainted = false;
    enter_phase(steering, PHASE_AHEAD, LONGEST_AHEAD);
    if (stores) {
        pieces_add(attempt, step->written,
                   step->hook->flags & HOOK_ATOMIC && !steering->plan.first_only_stores);
        mark_forced(step);
    } else if (steering->plan.mode == STEER_LATE_LOAD) {
        begin_late_load(step);
    } else {
        hold_subject(step);
        enter_phase(steering, PHASE_CATCHING_UP, attempt->armed ? LONGEST_CATCH_UP : 0);
        note_touches(step);
    }
}

static bool step_is_barrier(const struct step *step)
{
    return step->hook->kind == HOOK_FENCE || step->hook->flags & HOOK_ATOMIC ||
           (step->hook->kind == HOOK_CALL && !call_is_memory(step->hook));
}

/* A later store to held bytes must be held too, or it would be undone with them. */
static bool hold_later_store(const struct step *step)
{
    struct attempt *attempt = &step->steering->attempt;

    if (step->steering->plan.mode != STEER_LATE_STORE ||
        !(step->steering->plan.holds_later_stores || pieces_overlapping(attempt, step->written)))
        return true;
    return pieces_add(attempt, step->written, step->hook->flags & HOOK_ATOMIC);
}

static void reach_second(const struct step *step)
{
    struct steering *steering = step->steering;

    steering->attempt.passed_second = true;
    steering->attempt.second = step->written.size ? step->written : step->read;
    steering->attempt.until = steering->steps + steering->plan.ahead;
    if (steering->plan.mode == STEER_LATE_STORE)
        await_debugger(step);
}

static void run_ahead(const struct step *step)
{
    struct steering *steering = step->steering;
    struct attempt *attempt = &steering->attempt;
    bool is_second = !attempt->passed_second && step_is_in(step, &steering->plan.second) &&
                     !touches_overlap(step->read, attempt->first) &&
                     !touches_overlap(step->written, attempt->first);

    if (attempt->passed_second && step_is_barrier(step)) {
        hold_after_second(step);
        return;
    }
    if (is_second)
        reach_second(step);
    attempt->tainted |= step->hook->kind == HOOK_CALL && !call_is_memory(step->hook);
    bool starts_over = !attempt->passed_second && steering->plan.takes_latest &&
                       step_is_in(step, &steering->plan.first);
    if (starts_over || (!attempt->passed_second && steering->steps > attempt->until) ||
        !hold_later_store(step) || !note_touches(step))
        end_attempt(steering);
}

/* The first access may be one of several pieces, or words, of a copy. */
static bool comes_round(const struct step *step)
{
    const struct attempt *attempt = &step->steering->attempt;

    return step->hook->site == attempt->first_site && touches_overlap(step->read, attempt->first);
}

static void catch_up(const struct step *step)
{
    struct steering *steering = step->steering;
    struct attempt *attempt = &steering->attempt;
    struct piece view;
    bool seen = step->hook->flags & HOOK_ATOMIC; /* which always reads the latest */

    for (uint32_t i = 0; i < attempt->touch_count; i++)
        seen |= touches_overlap(attempt->touches[i], step->read);
    if (steering->steps <= attempt->until && !seen && step_is_in(step, &steering->plan.second)) {
        piece_save(&view, step->read);
        pieces_rewind(attempt, &view, steering->plan.takes_latest || step->read.size > PIECE_BYTES);
        if (piece_differs_from_memory(&view, view.after))
            conclude(steering, OUTCOME_REORDERED);
    }
    if (attempt->mattered && !is_left_in_order(steering)) {
        mark_forced(step);
        patch_apply(step, &view);
        await_debugger(step);
    }
    if (attempt->mattered || steering->steps > attempt->until || comes_round(step) ||
        !note_touches(step))
        end_attempt(steering);
}

static void meet_late_store(const struct step *step)
{
    struct steering *steering = step->steering;
    struct attempt *attempt = &steering->attempt;
    const struct piece *overwritten = pieces_overlapping(attempt, step->written);
    bool meets = overwritten || pieces_overlapping(attempt, step->read);

    if ((overwritten && overwritten->is_atomic) || (meets && attempt->tainted && !attempt->armed) ||
        call_is_membarrier(step)) {
        release_subject_in(steering, 0);
        token_give_way(step);
        return;
    }
    if (attempt->armed && !attempt->mattered && step_conflicts_with(step, attempt->first) &&
        (overwritten || piece_differs_from_memory(&attempt->pieces[0], attempt->pieces[0].after))) {
        conclude(steering, OUTCOME_REORDERED);
        release_subject_in(steering, steering->plan.linger + 1);
    }
}

static void watch_other(const struct step *step)
{
    struct steering *steering = step->steering;
    struct attempt *attempt = &steering->attempt;

    if (attempt->gates_passed < steering->plan.gate_count &&
        step_is_at(step, steering->plan.gates[attempt->gates_passed % MAX_GATES].leave))
        attempt->gates_passed++;
    if (steering->plan.mode == STEER_STALE_LOAD) {
        if (!pieces_add(attempt, step->written, false) || attempt->piece_count > MAX_PIECES / 2)
            release_subject_in(steering, 0);
        if (!attempt->armed && touches_overlap(step->written, attempt->first)) {
            attempt->armed = true;
            release_subject_in(steering, steering->plan.linger + 1);
        }
        return;
    }
    if (steering->plan.mode == STEER_LATE_STORE)
        meet_late_store(step);
    /* A thread that polls has met the second access only once it can see it. */
    attempt->armed |= step_conflicts_with(step, attempt->second);
    for (uint32_t i = 0; i < attempt->touch_count; i++)
        attempt->tainted |= step_conflicts_with(step, attempt->touches[i]) &&
                            !pieces_overlapping(attempt, attempt->touches[i]);
}

void reorder_before(const struct step *step)
{
    struct steering *steering = step->steering;
    struct attempt *attempt = &steering->attempt;

    if (attempt->phase == PHASE_HELD)
        watch_other(step);
    else if (attempt->subject != step->number)
        reorder_interrupt(step);
    else if (attempt->phase == PHASE_AHEAD)
        run_ahead(step);
    else if (attempt->phase == PHASE_CATCHING_UP)
        catch_up(step);
    if (attempt->phase == PHASE_WAITING && step_is_in(step, &steering->plan.first))
        begin_attempt(step);
}

void reorder_after(const struct step *step)
{
    struct steering *steering = step->steering;
    const struct attempt *attempt = &steering->attempt;

    if (attempt->phase == PHASE_HELD && steering->plan.mode == STEER_LATE_LOAD &&
        !steering->plan.takes_latest)
        watch_for_prophecy(steering);
    else if (attempt->subject != step->number)
        reorder_interrupt(step);
    else if (attempt->phase == PHASE_AHEAD && attempt->passed_second &&
             steering->steps >= attempt->until)
        hold_after_second(step);
}

/* The subject's stretch must be unbroken: no other thread may have seen it under way. */
void reorder_interrupt(const struct step *step)
{
    uint32_t phase = step->steering->attempt.phase;

    if (phase == PHASE_AHEAD || phase == PHASE_CATCHING_UP)
        end_attempt(step->steering);
}
