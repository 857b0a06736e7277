/* Each hook of a steered thread, from taking the token to going on with it or laying it down. */
#include "probes/agent/force/force.h"

enum { MOST_SPIN_LOCK_WAITS = 1000 };

static struct step step_for(struct agent_thread *thread, const struct hook *hook)
{
    struct steering *steering = (void *)((char *)thread + thread->steering);
    uint32_t number = (thread->runner - 1) % MAX_RUNNERS;

    return (
        struct step){ thread, hook, steering, &steering->runners[number], number, { 0 }, { 0 } };
}

static uint64_t string_bytes(const struct step *step)
{
    const uint64_t *registers = step->thread->registers;

    if (step_calls(step, CONDUCT_COMPARES))
        return registers[REGISTER_RDX];
    if (step_calls(step, CONDUCT_COMPARES_SOME) || step_calls(step, CONDUCT_COPIES_SOME))
        return registers[REGISTER_RDX] != 0;
    return !step_calls(step, CONDUCT_FORMATS) || registers[REGISTER_RSI] != 0;
}

/* A step has one read. Of two things compared, it is the one that is being reordered. */
static void find_string_touches(struct step *step)
{
    const uint64_t *registers = step->thread->registers;
    struct touch first = { registers[REGISTER_RDI], string_bytes(step), false };
    struct touch second = { registers[REGISTER_RSI], first.size, false };
    bool writes = step->hook->conduct >= CONDUCT_COPIES_STRING;

    if (writes)
        step->written = (struct touch){ first.address, first.size, true };
    if (step_calls(step, CONDUCT_SCANS_STRING))
        step->read = first;
    else if (!step_calls(step, CONDUCT_FORMATS))
        step->read =
            writes || pieces_overlapping(&step->steering->attempt, second) ? second : first;
}

static void find_call_touches(struct step *step)
{
    const uint64_t *registers = step->thread->registers;

    step->read = call_futex_word(step);
    if (step->hook->conduct >= CONDUCT_COMPARES)
        find_string_touches(step);
    if (step_calls(step, CONDUCT_COPIES))
        step->read = (struct touch){ registers[REGISTER_RSI], registers[REGISTER_RDX], false };
    if (step_calls(step, CONDUCT_COPIES) || step_calls(step, CONDUCT_FILLS))
        step->written = (struct touch){ registers[REGISTER_RDI], registers[REGISTER_RDX], true };
    if (step_calls(step, CONDUCT_ZEROES))
        step->written = (struct touch){ registers[REGISTER_RDI], registers[REGISTER_RSI], true };
}

static void find_touches(struct step *step)
{
    const struct access *access = &step->thread->access;

    if (step->hook->kind == HOOK_CALL)
        find_call_touches(step);
    if (!hook_is_access(step->hook) || step->hook->flags & HOOK_MASKED)
        return;
    access_prepare(step->thread, step->hook);
    step->read = (struct touch){ access->read.address, access->read.size, false };
    step->written = (struct touch){ access->written.address, access->written.size, true };
}

static bool is_unbroken(const struct step *step)
{
    const struct attempt *attempt = &step->steering->attempt;

    return attempt->subject == step->number &&
           (attempt->phase == PHASE_AHEAD || attempt->phase == PHASE_CATCHING_UP);
}

/* The C library would spin with the token, on a lock whose owner needs it. */
static void wait_out_spin_lock(const struct step *step)
{
    for (int i = 0; i < MOST_SPIN_LOCK_WAITS && call_would_spin(step); i++) {
        reorder_interrupt(step);
        step->runner->idle_at = step->steering->changes + 1;
        token_give_way(step);
    }
}

/* Ends the access or the memory call that is under way. */
static void finish_touches(const struct step *step)
{
    struct steering *steering = step->steering;

    patch_remove(steering);
    step->thread->context &= ~record_tag(0, 0, RECORD_FORCED);
    if (piece_differs_from_memory(&steering->written, steering->written.before)) {
        steering->changes++;
        step->runner->quiet_steps = 0;
    }
    steering->written.size = 0;
}

void force_before(struct agent_thread *thread, const struct hook *hook)
{
    struct step step = step_for(thread, hook);

    if (steering_is_over(step.steering))
        return;
    find_touches(&step);
    if (step.steering->plan.mode == STEER_SCRIPT) {
        script_before(&step);
        return;
    }
    token_take(&step);
    step.steering->steps++;
    if (hook->kind != HOOK_RETURN && !steering_is_over(step.steering)) {
        finish_touches(&step);
        if (!is_unbroken(&step) && policy_wants_switch(&step))
            token_give_way(&step);
        wait_out_spin_lock(&step);
        reorder_before(&step);
        piece_save(&step.steering->written, step.written);
    }
    thread->wants_clock = true; /* times put the events that have no version in order */
}

static void begin_call(const struct step *step)
{
    if (call_may_block(step)) {
        reorder_interrupt(step);
        token_leave(step);
        return;
    }
    step->runner->napping = step_calls(step, CONDUCT_NAPS);
    step->steering->unsettled |= !step->runner->napping && !call_is_memory(step->hook);
    token_carry_on(step);
}

static void note_lender(const struct step *step)
{
    struct runner *runner = step->runner;

    if (step->hook->kind != HOOK_FENCE)
        runner->lender_count = 0;
    else if (runner->lender_count < MAX_LENDERS)
        runner->lenders[runner->lender_count++] = step->hook->site;
}

void force_after(struct agent_thread *thread, const struct hook *hook)
{
    struct step step = step_for(thread, hook);
    struct steering *steering = step.steering;

    note_lender(&step);
    if (steering->plan.mode == STEER_SCRIPT) {
        script_after(&step);
        return;
    }
    if (steering_is_over(steering))
        return;
    if (hook->kind == HOOK_CALL) {
        begin_call(&step);
        return;
    }
    finish_touches(&step);
    reorder_after(&step);
    if (hook->kind == HOOK_RETURN && !call_is_memory(hook) && !is_unbroken(&step) &&
        policy_wants_switch(&step))
        token_give_way(&step);
    if (steering->attempt.phase == PHASE_OVER && steering->plan.horizon &&
        steering->changes >= steering->free_at)
        token_abolish(steering);
    token_carry_on(&step);
}
