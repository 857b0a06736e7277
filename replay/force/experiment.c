#include "replay/force/experiment.h"

#include "replay/force/proof.h"

static struct trial trial_like(const struct trial *model)
{
    return (struct trial){ .run = { .plan = model->run.plan, .sites = model->run.sites } };
}

static bool fails_alike(const struct trial *one, const struct trial *other)
{
    return one->failure == other->failure && one->code == other->code;
}

/* Once all threads run free, a failure is luck; so a run that is to be repeated never gets there.
 */
static bool run_again(struct lab *lab, const struct trial *first, struct trial *again,
                      GError **error)
{
    again->run.turns = first->run.turns_taken;
    if (first->run.outcome.runs_free)
        again->run.plan.horizon = 0;
    bool ran = lab_run(lab, again, AUDIENCE_NONE, error);
    again->run.turns = NULL;
    return ran;
}

bool experiment_repeat_failure(struct lab *lab, const struct trial *first, struct experiment *out,
                               GError **error)
{
    out->failing = trial_like(first);
    out->failing.run.plan.is_control = true;
    out->failing.run.plan.occurrence = NO_OCCURRENCE;
    /* Output may depend on the schedule, and a spin may be long work: neither is a sure bug. */
    if (first->failure == FAILURE_OUTPUT || first->failure == FAILURE_SPIN)
        return true;
    if (!lab_run(lab, &out->failing, AUDIENCE_NONE, error))
        return false;
    if (fails_alike(first, &out->failing))
        out->result = EXPERIMENT_FAILS_IN_ORDER;
    return true;
}

static bool ask_checker(struct experiment *experiment, const struct target *target,
                        model_set models, GError **error)
{
    struct trace *forced = trace_load_bytes(experiment->failing.trace, "a trial run", error);

    if (!forced)
        return false;
    struct proof proof = proof_of(forced, &experiment->failing.run.plan, models);
    if (!target->partner || g_strcmp0(target->partner, proof.partner) == 0)
        experiment->models = proof.models;
    g_free(proof.partner);
    experiment->reordering = proof.reordering;
    experiment->cycle = proof.cycle;
    trace_free(forced);
    return true;
}

/* The control keeps to the failing run's schedule up to the reordering. */
static bool run_control(struct lab *lab, struct experiment *experiment, GError **error)
{
    const struct steered_run *failing = &experiment->failing.run;
    g_autoptr(GArray) turns = g_array_copy(failing->turns_taken);
    AUTO_TRIAL control = trial_like(&experiment->failing);

    g_array_set_size(turns, MIN(turns->len, failing->outcome.turns_before));
    control.run.turns = turns;
    control.run.needs_no_trace = true;
    control.run.plan.is_control = true;
    control.run.plan.horizon = USUAL_HORIZON;
    if (!lab_run(lab, &control, AUDIENCE_NONE, error))
        return false;
    if (control.failure == FAILURE_NONE && control.run.outcome.diverged_at == NO_LINE)
        experiment->result = EXPERIMENT_CONFIRMED;
    if (!trial_failed(&control))
        return true;
    trial_clear(&experiment->failing);
    return experiment_repeat_failure(lab, &control, experiment, error);
}

static bool confirm(struct lab *lab, const struct target *target, const struct trial *first,
                    model_set models, struct experiment *out, GError **error)
{
    out->failing = trial_like(first);
    out->failing.run.plan.occurrence = first->run.outcome.occurrence;
    if (!run_again(lab, first, &out->failing, error))
        return false;
    if (!fails_alike(first, &out->failing) || out->failing.run.outcome.diverged_at != NO_LINE ||
        out->failing.run.outcome.state != OUTCOME_REORDERED || out->failing.run.outcome.runs_free)
        return true;
    if (!ask_checker(out, target, models, error))
        return false;
    return !out->models || run_control(lab, out, error);
}

static bool fulfil_prophecy(struct lab *lab, struct trial *trial, GError **error)
{
    AUTO_TRIAL foresight = *trial;

    *trial = trial_like(&foresight);
    trial->run.ends_at_horizon = foresight.run.ends_at_horizon;
    trial->run.plan.occurrence = foresight.run.outcome.occurrence;
    trial->run.needs_no_trace = true;
    trial->run.plan.has_prophecy = true;
    memcpy(trial->run.plan.prophecy, foresight.run.outcome.prophecy, PIECE_BYTES);
    return lab_run(lab, trial, AUDIENCE_NONE, error);
}

bool experiment_run(struct lab *lab, const struct target *target, struct plan plan,
                    model_set models, bool to_the_end, struct experiment *out, GError **error)
{
    AUTO_TRIAL trial = {
        .run = { .plan = plan,
                 .sites = target->sites,
                 .ends_at_horizon = !to_the_end,
                 .needs_no_trace = true },
    };

    *out = (struct experiment){ 0 };
    if (!lab_run(lab, &trial, AUDIENCE_NONE, error))
        return false;
    if (trial.run.outcome.state == OUTCOME_FORESEEN && !fulfil_prophecy(lab, &trial, error))
        return false;
    bool reordered = trial.run.outcome.state == OUTCOME_REORDERED;
    if (trial_failed(&trial))
        return reordered ? confirm(lab, target, &trial, models, out, error)
                         : experiment_repeat_failure(lab, &trial, out, error);
    if (reordered && trial.failure == FAILURE_NONE)
        out->result = EXPERIMENT_PASSED;
    return true;
}

void experiment_clear(struct experiment *experiment)
{
    trial_clear(&experiment->failing);
    g_clear_pointer(&experiment->reordering, g_free);
    g_clear_pointer(&experiment->cycle, g_array_unref);
}
