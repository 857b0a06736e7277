#include "cli/repeat.h"

#include "cli/command/command.h"
#include "cli/debugger.h"
#include "replay/force/plans.h"
#include "replay/force/schedule.h"
#include "replay/force/script.h"
#include "trace/names.h"
#include "tracer/process/clock.h"

#include <unistd.h>

#define SCRIPT_PATIENCE (2 * SECOND)

static void tell_of_divergence(const struct steered_run *run)
{
    if (run->diverged_from)
        inform("the run diverged from the stored schedule at its turn %u, where thread number %u "
               "was to be at %s",
               run->outcome.diverged_at + 1,
               g_array_index(run->turns, struct turn, run->outcome.diverged_at).runner + 1,
               run->diverged_from);
}

static int judge_repetition(const struct lab *lab, const struct trial *trial,
                            const struct finding *finding)
{
    g_autofree char *failure = trial_describe_failure(lab, trial);
    GError *error = NULL;

    tell_of_divergence(&trial->run);
    if (trial->run.stopped) {
        inform("stopped before the reordered access; in the forced run, %s",
               finding->confirmation.reordering);
        return debugger_take_over(&trial->run, &error) ? EXIT_FINDINGS : complain_of(error);
    }
    if (trial->run.outcome.state != OUTCOME_REORDERED || !trial_failed(trial))
        return complain("finding %u did not repeat: the program %s%s; it may depend on time, "
                        "random numbers or files that have changed",
                        finding->id,
                        trial->run.cut_short ? "never came to the reordering" : failure,
                        trial_failed(trial) ? " before the reordering" : "");
    if (!g_str_equal(failure, finding->confirmation.failure))
        return complain("finding %u did not repeat: the program %s, where before it %s",
                        finding->id, failure, finding->confirmation.failure);
    inform("finding %u repeated: the program %s", finding->id, failure);
    return EXIT_FINDINGS;
}

/* Changed output shows only beside the usual. */
static bool learn_usual_output(struct lab *lab, GError **error)
{
    AUTO_TRIAL trial = { .run.plan = schedule_plan(0) };

    return !lab->compares_output || lab_run(lab, &trial, AUDIENCE_NONE, error);
}

int repeat_finding(struct lab *lab, const struct finding *finding, const json_t *stored,
                   bool in_debugger)
{
    struct schedule schedule;
    bool readable = schedule_from_json(stored, &schedule);
    AUTO_TRIAL trial = {
        .run = { .plan = schedule.plan, .sites = schedule.sites, .turns = schedule.turns },
    };
    GError *error = NULL;
    int status;

    trial.run.plan.stops_for_debugger = in_debugger ? getpid() : 0;
    if (!readable)
        status = complain("the stored schedule of finding %u is damaged; use 'fenceline run' again",
                          finding->id);
    else if (learn_usual_output(lab, &error) && lab_run(lab, &trial, AUDIENCE_TERMINAL, &error))
        status = judge_repetition(lab, &trial, finding);
    else
        status = complain_of(error);
    schedule_clear(&schedule);
    return status;
}

static int judge_recorded_order(const struct lab *lab, const struct trial *trial,
                                const struct analysis *analysis, const struct script *script)
{
    const struct trace *trace = analysis->trace;
    g_autofree char *failure = trial_describe_failure(lab, trial);

    if (trial->run.outcome.diverged_at < script->events->len) {
        uint32_t event = g_array_index(script->events, uint32_t, trial->run.outcome.diverged_at);
        g_autofree char *thread = trace_thread_name(trace, trace->events[event].thread);
        g_autofree char *place = trace_event_place(trace, event);
        g_autofree char *text = trace_event_text(trace, event);

        return complain("the run diverged from the recording at event %u: thread \"%s\" never came "
                        "to %s (%s); after that the program %s",
                        event, thread, place, text, failure);
    }
    if (!trial_failed(trial)) {
        inform("the run kept to the recorded order, and the program passed");
        return EXIT_CLEAN;
    }
    if (analysis->graph->sequential)
        return complain("the run kept to the recorded order, and the program %s; it fails with no "
                        "reordering",
                        failure);
    inform("the run kept to the recorded order, its real reorderings too, and the program %s",
           failure);
    return EXIT_FINDINGS;
}

int repeat_recorded_order(struct lab *lab, const struct analysis *analysis)
{
    struct script script;
    GError *error = NULL;

    script_build(analysis->graph, &script);
    AUTO_TRIAL trial = { .run = { .plan.mode = STEER_SCRIPT,
                                  .sites = script.sites,
                                  .script = script.lines,
                                  .first_lines = script.first_lines,
                                  .longest_stall = SCRIPT_PATIENCE + 2 * script.longest_gap } };
    lab->usual_status = 0;
    lab->compares_output = false;
    int status = lab_run(lab, &trial, AUDIENCE_TERMINAL, &error)
                     ? judge_recorded_order(lab, &trial, analysis, &script)
                     : complain_of(error);
    script_clear(&script);
    return status;
}
