#include "replay/force/volley.h"

#include "tracer/process/clock.h"

enum { FEWEST_OCCURRENCES = 16, SHOTS = 256, SKIP_STRIDE = 3 };

/* A late load takes two runs for each reordering. */
bool target_suits_volley(const struct target *target)
{
    return target->occurrences >= FEWEST_OCCURRENCES && target->base.mode != STEER_LATE_LOAD;
}

static bool fire(struct lab *lab, const struct target *target, const struct plan *plan,
                 uint32_t shots, struct trial *trial, GError **error)
{
    trial->run =
        (struct steered_run){ .plan = *plan, .sites = target->sites, .needs_no_trace = true };
    trial->run.plan.volley = shots;
    return lab_run(lab, trial, AUDIENCE_NONE, error);
}

/* Each volley starts like any longer one. A program that checks as it goes fails on the last shot;
 * one that checks at its end needs the bisection. */
static bool find_harmful_shot(struct lab *lab, const struct target *target,
                              const struct outcome *failed, uint64_t deadline, struct lead *lead,
                              GError **error)
{
    uint32_t harmless = 0, harmful = failed->volleyed;

    lead->shot = failed->last_shot;
    lead->shows_late = failed->runs_free;
    for (uint32_t shots = harmful - 1; shots > harmless && clock_now() < deadline;
         shots = harmless + (harmful - harmless) / 2) {
        AUTO_TRIAL trial = { 0 };

        if (!fire(lab, target, &lead->plan, shots, &trial, error))
            return false;
        if (trial_failed(&trial) && trial.run.outcome.volleyed > harmless) {
            harmful = trial.run.outcome.volleyed;
            lead->shot = trial.run.outcome.last_shot;
            lead->shows_late = trial.run.outcome.runs_free;
        } else {
            harmless = shots;
        }
    }
    return true;
}

bool volley_run(struct lab *lab, const struct target *target, struct plan plan, uint64_t deadline,
                struct volley *out, GError **error)
{
    AUTO_TRIAL trial = { 0 };

    plan.skip = 0;
    *out = (struct volley){ .lead.plan = plan };
    if (!fire(lab, target, &plan, SHOTS, &trial, error))
        return false;
    if (trial.run.outcome.volleyed == 0 || trial.failure == FAILURE_UNDECIDED)
        return true;
    if (trial.failure == FAILURE_NONE) {
        out->result = VOLLEY_PASSED;
        out->reorderings = trial.run.outcome.volleyed;
        return true;
    }
    out->result = VOLLEY_FAILED;
    return find_harmful_shot(lab, target, &trial.run.outcome, deadline, &out->lead, error);
}

/* The shot is known, but not where the other threads stood; another occurrence varies that. */
struct plan lead_plan(const struct lead *lead, unsigned number)
{
    struct plan plan = lead->plan;

    plan.ahead = lead->shot.ahead;
    plan.linger = lead->shot.linger;
    plan.takes_latest = lead->shot.takes_latest;
    plan.attempt_seed = lead->shot.attempt_seed;
    plan.only_subject = number % 4 == 3 ? 0 : lead->shot.subject + 1;
    plan.skip = number * SKIP_STRIDE;
    plan.seed += number;
    return plan;
}
