#include "replay/intent/enforced.h"

#include "replay/predict/access.h"
#include "replay/predict/edit.h"
#include "replay/predict/fix.h"
#include "replay/predict/wording.h"
#include "trace/index_map.h"
#include "trace/names.h"

enum { LONGEST_STRETCH = 256, TRIES_PER_SITE_PAIR = 16, OBSERVER_EVENTS = 3 };

static bool cut_stretch(const struct graph *graph, const struct pair *pair, struct execution *out)
{
    const struct trace *trace = graph->trace;
    uint32_t events[LONGEST_STRETCH];
    size_t count = 0;

    for (uint32_t at = pair->first; at <= pair->second; at = trace->next[at]) {
        if (count == LONGEST_STRETCH || trace->events[at].kind == EVENT_GAP)
            return false;
        if (!event_is_declared(trace, &trace->events[at]))
            events[count++] = at;
    }
    graph_cut(graph, events, count, out);
    return true;
}

/* The access that would notice `event`: a load for a store, and a store for a load. */
static struct event counterpart(const struct event *event, bool as_load, uint16_t thread)
{
    return (struct event){
        .address = event->address,
        .site = NO_SITE,
        .thread = thread,
        .size = event->flags & EVENT_RANGE ? 1 : event->size,
        .kind = as_load ? EVENT_LOAD : EVENT_STORE,
        .order = ORDER_RELAXED,
    };
}

/* Adds a thread that, with every barrier it could want, sees the last event before the first. */
static void add_observer(struct execution *stretch)
{
    uint32_t count = stretch->count;
    struct event first = stretch->events[0], last = stretch->events[count - 1];
    uint16_t observer = first.thread == 0;
    struct event added[OBSERVER_EVENTS] = {
        counterpart(&last, event_writes(&last), observer),
        { .site = NO_SITE,
          .thread = observer,
          .flags = EVENT_LOCKED,
          .kind = EVENT_FENCE,
          .fence = FENCE_SEQ_CST },
        counterpart(&first, event_writes(&first), observer),
    };

    stretch->count += OBSERVER_EVENTS;
    stretch->events = g_renew(struct event, stretch->events, stretch->count);
    stretch->rank = g_renew(uint32_t, stretch->rank, stretch->count);
    stretch->origin = g_renew(uint32_t, stretch->origin, stretch->count);
    memcpy(&stretch->events[count], added, sizeof added);
    for (uint32_t i = 0; i < stretch->count; i++) {
        stretch->rank[i] = (i + 1) % stretch->count;
        if (i >= count)
            stretch->origin[i] = NO_EVENT;
    }
}

static void describe(const struct trace *trace, const struct pair *pair, struct finding *finding)
{
    bool first_loads = !event_writes(&trace->events[pair->first]);
    bool second_loads = !event_writes(&trace->events[pair->second]);
    g_autofree char *first = trace_event_place(trace, pair->first);
    g_autofree char *second = trace_event_place(trace, pair->second);
    struct cycle_step steps[] = { { pair->first, EDGE_PO, NO_EVENT, NULL },
                                  { pair->second, second_loads ? EDGE_FR : EDGE_RF, NO_EVENT,
                                    NULL } };

    finding->cycle.steps = g_array_new(FALSE, FALSE, sizeof(struct cycle_step));
    g_array_append_vals(finding->cycle.steps, steps, G_N_ELEMENTS(steps));
    finding->cycle.rule = "declared order";
    finding->shape = g_strdup(first_loads == second_loads ? "MP" : first_loads ? "LB" : "SB");
    finding->headline = g_strdup(passing_phrase(first_loads, second_loads));
    finding->explanation = g_strdup_printf(
        "The intent file relies on %s taking effect before %s, and the code does not enforce that.",
        first, second);
}

static struct finding *judge_pair(const struct graph *graph, struct pair pair, model_set models)
{
    struct execution outcome;

    if (!cut_stretch(graph, &pair, &outcome))
        return NULL;
    add_observer(&outcome);
    pair.models = execution_judged(&outcome, models, VERDICT_ALLOWED);
    if (!pair.models) {
        execution_clear(&outcome);
        return NULL;
    }
    struct finding *finding = finding_new(FINDING_CYCLE, STATUS_PREDICTED);
    finding->models = pair.models;
    finding->count = 0;
    finding->witness = outcome;
    g_array_append_val(finding->pairs, pair);
    describe(graph->trace, &pair, finding);
    fix_find(finding, &outcome, &(struct fix){ 0 });
    return finding;
}

static bool same_place(const struct trace *trace, uint32_t a, uint32_t b)
{
    g_autofree char *one = trace_event_place(trace, a);
    g_autofree char *other = trace_event_place(trace, b);

    return g_str_equal(one, other);
}

static struct finding *finding_naming(const struct trace *trace, const GPtrArray *findings,
                                      const struct pair *pair)
{
    for (guint i = 0; i < findings->len; i++) {
        struct finding *finding = findings->pdata[i];

        for (guint j = 0; j < finding->pairs->len; j++) {
            const struct pair *named = &g_array_index(finding->pairs, struct pair, j);

            if (same_place(trace, named->first, pair->first) &&
                same_place(trace, named->second, pair->second))
                return finding;
        }
    }
    return NULL;
}

static void withdraw_excuse(struct finding *finding)
{
    g_autofree char *before = finding->explanation;

    finding->status = STATUS_PREDICTED;
    finding->explanation = g_strdup_printf("%.*s The intent file relies on this order.",
                                           (int)finding->excuse_at, before);
    finding->excuse_at = 0;
}

void intent_check_enforced(const struct graph *graph, const GArray *declared, model_set models,
                           GPtrArray *findings)
{
    const struct event *events = graph->trace->events;
    struct index_map tries = { 0 };

    for (guint i = 0; i < declared->len; i++) {
        const struct pair *pair = &g_array_index(declared, struct pair, i);
        uint64_t sites = (uint64_t)events[pair->first].site << 32 | events[pair->second].site;

        if (++*index_map_entry(&tries, sites) >= TRIES_PER_SITE_PAIR)
            continue;
        struct finding *finding = finding_naming(graph->trace, findings, pair);
        if (finding && finding->status == STATUS_BENIGN)
            withdraw_excuse(finding);
        else if (!finding && (finding = judge_pair(graph, *pair, models)))
            g_ptr_array_add(findings, finding);
    }
    index_map_clear(&tries);
}
