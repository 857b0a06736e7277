/* Which thread runs next. Every choice comes from the plan's seed and from what the program has
 * done, never from the clock. */
#include "probes/agent/force/force.h"

enum { LONGEST_TURN = 4096, LONGEST_GATE_WAIT = 2048, NAP_SHARE = 2, LONGEST_NAP_STEPS = 32 };

/* The lowest goes first. */
enum standing {
    STANDING_DUE, /* a held thread whose time is up */
    STANDING_WORKING,
    STANDING_AT_GATE, /* and one more for each gate that comes before its own */
    STANDING_HELD = STANDING_AT_GATE + MAX_GATES,
    STANDING_IDLE,
    STANDING_ABSENT,
};

uint32_t policy_draw(struct steering *steering, uint32_t limit)
{
    uint64_t mixed = steering->random += 0x9e3779b97f4a7c15ULL;

    mixed = (mixed ^ mixed >> 30) * 0xbf58476d1ce4e5b9ULL;
    mixed = (mixed ^ mixed >> 27) * 0x94d049bb133111ebULL;
    return (mixed >> 32) % limit;
}

static bool gate_is_shut(const struct steering *steering, uint32_t gate)
{
    const struct attempt *attempt = &steering->attempt;

    if (attempt->phase == PHASE_HELD)
        return gate > attempt->gates_passed;
    return attempt->phase == PHASE_WAITING && steering->occurrences >= steering->plan.skip;
}

static enum standing standing_of(const struct steering *steering, uint32_t number)
{
    const struct runner *runner = &steering->runners[number];
    const struct attempt *attempt = &steering->attempt;

    if (__atomic_load_n(&runner->state, __ATOMIC_SEQ_CST) != RUNNER_READY)
        return STANDING_ABSENT;
    if (attempt->phase == PHASE_HELD && attempt->subject == number)
        return steering->steps >= attempt->until ? STANDING_DUE : STANDING_HELD;
    if (runner->kept_until > steering->steps && gate_is_shut(steering, runner->gate))
        return STANDING_AT_GATE + runner->gate;
    return runner->idle_at == steering->changes + 1 ? STANDING_IDLE : STANDING_WORKING;
}

uint32_t policy_choose(struct steering *steering)
{
    uint32_t count = __atomic_load_n(&steering->runner_count, __ATOMIC_SEQ_CST);
    uint32_t start = policy_draw(steering, 1U << 30), chosen = 0, best_lot = 0;
    enum standing best = STANDING_ABSENT;

    /* One draw whoever is ready, so that a thread that is late changes no later choice. */
    for (uint32_t number = 0; number < count; number++) {
        enum standing standing = standing_of(steering, number);
        uint32_t lot =
            ((start + number) * 0x9e3779b97f4a7c15ULL ^ start) * 0xbf58476d1ce4e5b9ULL >> 32;

        if (standing < best || (standing == best && lot > best_lot)) {
            best = standing;
            best_lot = lot;
            chosen = number;
        }
    }
    return chosen;
}

bool policy_has_other_worker(const struct step *step)
{
    for (uint32_t number = 0; number < step->steering->runner_count; number++)
        if (standing_of(step->steering, number) < STANDING_HELD)
            return true;
    return false;
}

static bool stands_back_at_gate(const struct step *step)
{
    struct steering *steering = step->steering;
    const struct plan *plan = &steering->plan;

    step->runner->kept_until = 0;
    if (steering->attempt.phase == PHASE_WAITING && step_is_in(step, &plan->first))
        return false;
    for (uint32_t gate = 0; gate < plan->gate_count && gate < MAX_GATES; gate++) {
        if (!step_is_at(step, plan->gates[gate].enter))
            continue;
        step->runner->gate = gate;
        step->runner->kept_until = steering->steps + LONGEST_GATE_WAIT;
        return gate_is_shut(steering, gate);
    }
    return false;
}

static bool has_run_out_of_work(const struct step *step, bool naps)
{
    uint32_t patience = step->steering->plan.patience;
    uint32_t nap =
        patience / NAP_SHARE < LONGEST_NAP_STEPS ? patience / NAP_SHARE : LONGEST_NAP_STEPS;

    step->runner->quiet_steps += naps ? nap : 1;
    if (step->runner->quiet_steps < patience)
        return false;
    step->runner->idle_at = step->steering->changes + 1;
    return true;
}

bool policy_wants_switch(const struct step *step)
{
    struct steering *steering = step->steering;
    const struct hook *hook = step->hook;
    bool naps = step_calls(step, CONDUCT_NAPS);

    if (steering->runner_count < 2)
        return false;
    bool at_gate = stands_back_at_gate(step);
    if (has_run_out_of_work(step, naps) || at_gate)
        return true;
    if (steering->attempt.phase == PHASE_HELD && steering->steps >= steering->attempt.until)
        return true;
    if (steering->steps - steering->turn_began > LONGEST_TURN)
        return true;
    /* A call may have woken a thread, or started one: either may be the quicker. */
    if (hook->kind == HOOK_RETURN)
        return !steering->plan.stays_after_calls && policy_draw(steering, 2);
    if (steering->plan.stays_after_calls && hook->kind == HOOK_CALL)
        return false;
    return steering->plan.switch_odds && policy_draw(steering, steering->plan.switch_odds) == 0;
}
