#include "replay/force/proof.h"

#include "replay/force/reordering.h"
#include "replay/graph/graph.h"
#include "replay/predict/access.h"
#include "replay/predict/edit.h"
#include "trace/names.h"

static GArray *events_on(const struct cycle *cycle, const struct execution *execution)
{
    GArray *events = g_array_new(FALSE, FALSE, sizeof(uint32_t));

    for (guint i = 0; cycle->steps && i < cycle->steps->len; i++)
        g_array_append_val(
            events, execution->origin[g_array_index(cycle->steps, struct cycle_step, i).event]);
    return events;
}

static void judge(const struct reordering *reordering, model_set wanted, struct proof *proof)
{
    uint32_t count = reordering->end - reordering->begin;
    g_autofree uint32_t *order = reordering_order(reordering);
    g_autofree uint32_t *events = g_new(uint32_t, count);
    struct graph *graph = graph_build(reordering->trace);
    struct execution execution;
    struct cycle cycle = { 0 };

    for (uint32_t i = 0; i < count; i++)
        events[i] = reordering->begin + i;
    graph_cut(graph, events, count, &execution);
    for (uint32_t i = 0; i < count; i++) {
        execution.rank[order[i] - reordering->begin] = i;
        execution.events[i] = event_as_access(&execution.events[i]);
    }
    if (model_judge(MODEL_SC, &execution, &cycle) == VERDICT_FORBIDDEN)
        proof->models = execution_judged(&execution, wanted, VERDICT_ALLOWED);
    proof->cycle = events_on(&cycle, &execution);
    cycle_clear(&cycle);
    execution_clear(&execution);
    graph_free(graph);
}

static void tell_access(GString *text, const struct trace *trace, uint32_t event)
{
    g_autofree char *location = trace_location_name(trace, event);
    g_autofree char *place = trace_event_place(trace, event);

    g_string_append_printf(text, "the %s %s at %s",
                           event_writes(&trace->events[event]) ? "store to" : "load of", location,
                           place);
}

static void tell_values(GString *text, const struct trace *trace, uint32_t load)
{
    uint64_t usual;
    bool is_known = value_in_order(trace, load, &usual);

    if (!value_is_known(&trace->events[load]) || (is_known && usual == trace->events[load].value)) {
        g_string_append(text, " got other bytes than it should have");
        return;
    }
    g_autofree char *got = trace_value_name(trace, load, trace->events[load].value);
    if (!is_known) {
        g_string_append_printf(text, " got %s and should have got the initial value", got);
        return;
    }
    g_autofree char *due = trace_value_name(trace, load, usual);
    g_string_append_printf(text, " got %s and should have got %s", got, due);
}

/* The last access of another thread that `store` failed to reach. */
static uint32_t last_to_miss(const struct reordering *reordering, uint32_t store)
{
    const struct event *events = reordering->trace->events;

    for (uint32_t at = reordering->to; at-- > store;)
        if (events[at].thread != events[store].thread &&
            accesses_overlap(&events[at], &events[store]))
            return at;
    return NO_EVENT;
}

static uint32_t partner_of(const struct reordering *reordering, enum steering_mode mode)
{
    uint32_t missed = NO_EVENT;

    if (mode != STEER_LATE_STORE)
        return mode == STEER_STALE_LOAD ? reordering->to : reordering->to - 1;
    for (guint i = 0; i < reordering->moved->len && missed == NO_EVENT; i++)
        missed = last_to_miss(reordering, g_array_index(reordering->moved, uint32_t, i));
    return missed;
}

static void tell_late_store(GString *text, const struct reordering *reordering, uint32_t missed)
{
    const struct trace *trace = reordering->trace;
    uint32_t store = g_array_index(reordering->moved, uint32_t, 0);

    tell_access(text, trace, store);
    g_string_append(text, " landed late");
    g_autofree char *thread = trace_thread_name(trace, trace->events[missed].thread);
    g_autofree char *place = trace_event_place(trace, missed);
    if (!event_reads(&trace->events[missed])) {
        g_string_append_printf(text, ", and overwrote what thread \"%s\" had stored since, at %s",
                               thread, place);
        return;
    }
    g_string_append_printf(text, ", so thread \"%s\" at %s", thread, place);
    tell_values(text, trace, missed);
}

/* Of a wide load, the first piece whose value changed. */
static uint32_t changed_piece(const struct reordering *reordering)
{
    for (guint i = 0; i < reordering->moved->len; i++) {
        uint32_t piece = g_array_index(reordering->moved, uint32_t, i);
        uint64_t usual;

        if (value_in_order(reordering->trace, piece, &usual) &&
            usual != reordering->trace->events[piece].value)
            return piece;
    }
    return g_array_index(reordering->moved, uint32_t, 0);
}

static char *tell(const struct reordering *reordering, enum steering_mode mode, uint32_t partner)
{
    GString *text = g_string_new(NULL);

    if (mode == STEER_LATE_STORE) {
        tell_late_store(text, reordering, partner);
    } else {
        uint32_t load = changed_piece(reordering);

        tell_access(text, reordering->trace, load);
        g_string_append(text, mode == STEER_STALE_LOAD ? " was stale: it" : " came late: it");
        tell_values(text, reordering->trace, load);
    }
    return g_string_free(text, FALSE);
}

struct proof proof_of(const struct trace *forced, const struct plan *plan, model_set wanted)
{
    struct reordering reordering;
    struct proof proof = { 0 };
    uint32_t partner =
        reordering_find(forced, plan, &reordering) ? partner_of(&reordering, plan->mode) : NO_EVENT;

    if (partner != NO_EVENT)
        judge(&reordering, wanted, &proof);
    if (proof.models) {
        proof.partner = trace_event_place(forced, partner);
        proof.reordering = tell(&reordering, plan->mode, partner);
    }
    reordering_clear(&reordering);
    return proof;
}
