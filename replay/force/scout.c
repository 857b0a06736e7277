#include "replay/force/scout.h"

#include "tracer/process/clock.h"

enum { MOST_SCOUTS = 400, SCOUTING_SHARE = 5, NEW_FINDINGS_SHARE = 24 };

enum { SCOUTING_SHARE_IF_FEW = 2 };

void scouted_clear(struct scouted *scouted)
{
    g_clear_pointer(&scouted->inquiries, g_array_unref);
    g_clear_pointer(&scouted->analysis, analysis_free);
    g_clear_pointer(&scouted->trace, trace_free);
    g_clear_pointer(&scouted->bytes, g_bytes_unref);
}

/* Leaves `bytes` NULL unless the run passed. */
static bool run_in_order(struct search *search, unsigned number, GBytes **bytes, GError **error)
{
    AUTO_TRIAL trial = { .run.plan = schedule_plan(number) };

    search_report_progress(search, 0);
    if (!lab_run(search->lab, &trial, AUDIENCE_NONE, error))
        return false;
    if (trial.failure == FAILURE_NONE)
        *bytes = g_steal_pointer(&trial.trace);
    if (!trial_failed(&trial) || search->in_order.result == EXPERIMENT_FAILS_IN_ORDER)
        return true;
    experiment_clear(&search->in_order);
    return experiment_repeat_failure(search->lab, &trial, &search->in_order, error);
}

bool scout_baseline(struct search *search, GError **error)
{
    g_autoptr(GBytes) bytes = NULL;
    AUTO_TRIAL again = { .run = { .plan = schedule_plan(0), .needs_no_trace = true } };

    if (!run_in_order(search, 0, &bytes, error) ||
        !lab_run(search->lab, &again, AUDIENCE_NONE, error))
        return false;
    return again.failure != FAILURE_OUTPUT ||
           fail_with(error, "the program's output differs between two runs of one schedule, so "
                            "--expect-output cannot tell a failure; leave times, process IDs and "
                            "the like out of it, or leave out the option");
}

/* An intent file's rule may match nothing in this run; then it has nothing to add. */
static bool study(struct search *search, const struct analysis_options *options,
                  struct scouted *scout, GError **error)
{
    uint64_t share = (search->deadline - search->began) / NEW_FINDINGS_SHARE;

    scout->trace = trace_load_bytes(scout->bytes, "a trial run", error);
    if (!scout->trace)
        return false;
    scout->analysis = analysis_run(scout->trace, options, NULL);
    if (!scout->analysis)
        return true;
    scout->inquiries = search_inquiries(search, scout->analysis, 0);
    return search_pursue(search, scout->inquiries, clock_now() + share, error);
}

bool scout_for_findings(struct search *search, const struct analysis_options *options,
                        uint64_t until, struct scouted *found, GError **error)
{
    uint64_t budget = search->deadline - search->began;
    uint64_t allowance = budget / SCOUTING_SHARE, spent = 0;

    *found = (struct scouted){ 0 };
    for (unsigned number = 1; number <= MOST_SCOUTS && spent < allowance; number++) {
        uint64_t began = clock_now();

        if (began >= until || search->in_order.result == EXPERIMENT_FAILS_IN_ORDER)
            break;
        bool ran = run_in_order(search, number, &found->bytes, error);
        spent += clock_now() - began;
        if (ran && found->bytes)
            ran = study(search, options, found, error);
        if (ran && search->confirmed)
            return true;
        if (found->trace && found->trace->event_count < FEW_EVENTS)
            allowance = budget / SCOUTING_SHARE_IF_FEW;
        scouted_clear(found);
        if (!ran)
            return false;
    }
    return true;
}
