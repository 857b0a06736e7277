#include "replay/perceived/history.h"

#include "trace/index_map.h"

static void link_accesses(struct history *history)
{
    const struct trace *trace = history->graph->trace;
    struct index_map nearest = { 0 };

    for (uint32_t rank = trace->event_count; rank-- > 0;) {
        uint32_t event = history->graph->order[rank];

        history->earlier[event] = history->later[event] = history->overwriter[event] = NO_EVENT;
        if (!event_is_access(&trace->events[event]))
            continue;
        uint32_t *entry = index_map_entry(&nearest, trace->events[event].address);
        uint32_t later = *entry;
        *entry = event;
        if (later == NO_INDEX)
            continue;
        history->later[event] = later;
        history->earlier[later] = event;
        history->overwriter[event] =
            event_writes(&trace->events[later]) ? later : history->overwriter[later];
    }
    index_map_clear(&nearest);
}

/* Two pairs that share a key only cost a proof; they never make one. */
static uint64_t value_key(uint64_t address, uint64_t value)
{
    const uint64_t golden_ratio = 0x9e3779b97f4a7c15;

    return address * golden_ratio + value;
}

/* How often each value was stored at each address, and what each address started with. */
struct census {
    struct index_map stores, initial;
};

static void take_census(const struct trace *trace, struct census *census)
{
    for (uint32_t i = 0; i < trace->initial->len; i++)
        *index_map_entry(&census->initial,
                         g_array_index(trace->initial, struct location_value, i).address) = i;
    for (uint32_t i = 0; i < trace->event_count; i++) {
        const struct event *event = &trace->events[i];

        if (!event_writes(event))
            continue;
        uint32_t *count =
            index_map_entry(&census->stores, value_key(event->address, event_written_value(event)));
        *count = *count == NO_INDEX ? 1 : *count + 1;
    }
}

static bool has_one_explanation(const struct graph *graph, const struct census *census,
                                uint32_t load)
{
    const struct trace *trace = graph->trace;
    const struct event *event = &trace->events[load];
    uint32_t stores = index_map_get(&census->stores, value_key(event->address, event->value));
    uint32_t named = index_map_get(&census->initial, event->address);
    uint64_t initial =
        named == NO_INDEX ? 0 : g_array_index(trace->initial, struct location_value, named).value;

    if (graph->source[load] == NO_EVENT)
        return stores == NO_INDEX && (trace_is_recording(trace) || event->value == initial);
    return stores == 1 && event->value != initial;
}

static void prove_sources(struct history *history)
{
    const struct trace *trace = history->graph->trace;
    struct census census = { 0 };

    if (!trace->exact_order)
        take_census(trace, &census);
    for (uint32_t i = 0; i < trace->event_count; i++) {
        const struct event *event = &trace->events[i];

        if (event_reads(event) && !(event->flags & (EVENT_UNSURE | EVENT_RANGE)))
            history->source_proved[i] = trace->exact_order || event->flags & EVENT_VERSIONED ||
                                        has_one_explanation(history->graph, &census, i);
    }
    index_map_clear(&census.stores);
    index_map_clear(&census.initial);
}

/* The graph's order, with each event held back until those before it in its thread are out. */
static void interleave(struct history *history)
{
    const struct graph *graph = history->graph;
    const struct trace *trace = graph->trace;
    uint32_t placed = 0;

    history->interleaving = g_new(uint32_t, trace->event_count + 1);
    history->position = g_new(uint32_t, trace->event_count + 1);
    for (uint32_t i = 0; i < trace->event_count; i++)
        history->position[i] = NO_EVENT;
    for (uint32_t rank = 0; rank < trace->event_count; rank++) {
        uint32_t event = graph->order[rank];
        uint32_t previous = trace->previous[event];

        if (previous != NO_EVENT && history->position[previous] == NO_EVENT)
            continue;
        for (; event != NO_EVENT && graph->rank[event] <= rank; event = trace->next[event]) {
            history->position[event] = placed;
            history->interleaving[placed++] = event;
        }
    }
}

struct history *history_build(const struct graph *graph)
{
    struct history *history = g_new0(struct history, 1);
    size_t room = (size_t)graph->trace->event_count + 1;

    history->graph = graph;
    history->earlier = g_new(uint32_t, room);
    history->later = g_new(uint32_t, room);
    history->overwriter = g_new(uint32_t, room);
    history->source_proved = g_new0(bool, room);
    link_accesses(history);
    prove_sources(history);
    if (!trace_is_recording(graph->trace))
        interleave(history);
    return history;
}

void history_free(struct history *history)
{
    if (!history)
        return;
    g_free(history->earlier);
    g_free(history->later);
    g_free(history->overwriter);
    g_free(history->source_proved);
    g_free(history->interleaving);
    g_free(history->position);
    g_free(history);
}

static bool alone_explains_final_value(const struct trace *trace, const struct event *older,
                                       const struct event *newer)
{
    for (uint32_t i = 0; i < trace->final->len; i++) {
        const struct location_value *final = &g_array_index(trace->final, struct location_value, i);

        if (final->address == newer->address)
            return final->value == event_written_value(newer) &&
                   final->value != event_written_value(older);
    }
    return false;
}

bool history_proves_overwrite(const struct history *history, uint32_t older, uint32_t newer)
{
    const struct trace *trace = history->graph->trace;

    if (older == NO_EVENT || trace->exact_order)
        return true;
    const struct event *first = &trace->events[older];
    const struct event *second = &trace->events[newer];
    if (first->thread == second->thread)
        return older < newer;
    if (first->flags & second->flags & EVENT_VERSIONED)
        return true;
    if (history->source_proved[newer] && history->graph->source[newer] == older)
        return true;
    return history->overwriter[newer] == NO_EVENT && history->overwriter[older] == newer &&
           history->graph->source[older] == NO_EVENT &&
           alone_explains_final_value(trace, first, second);
}
