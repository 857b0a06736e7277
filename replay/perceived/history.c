#include "replay/perceived/history.h"

static void link_accesses(struct history *history)
{
    const struct trace *trace = history->graph->trace;

    for (uint32_t rank = trace->event_count; rank-- > 0;) {
        uint32_t event = history->graph->order[rank];

        history->earlier[event] = history->later[event] = history->overwriter[event] = NO_EVENT;
        if (!event_is_access(&trace->events[event]))
            continue;
        uint32_t *entry = index_map_entry(&history->first, trace->events[event].address);
        uint32_t later = *entry;
        *entry = event;
        if (later == NO_INDEX) {
            *index_map_entry(&history->last, trace->events[event].address) = event;
            continue;
        }
        history->later[event] = later;
        history->earlier[later] = event;
        history->overwriter[event] =
            event_writes(&trace->events[later]) ? later : history->overwriter[later];
    }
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
    link_accesses(history);
    if (!graph->trace->from_run)
        interleave(history);
    return history;
}

void history_free(struct history *history)
{
    if (!history)
        return;
    index_map_clear(&history->first);
    index_map_clear(&history->last);
    g_free(history->earlier);
    g_free(history->later);
    g_free(history->overwriter);
    g_free(history->interleaving);
    g_free(history->position);
    g_free(history);
}

bool history_proves_source(const struct history *history, uint32_t load)
{
    const struct graph *graph = history->graph;
    const struct event *event = &graph->trace->events[load];

    return event_reads(event) && !(event->flags & (EVENT_UNSURE | EVENT_RANGE)) &&
           !(graph->guessed && graph->guessed[load]);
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
    if (history_proves_source(history, newer) && history->graph->source[newer] == older)
        return true;
    return history->overwriter[newer] == NO_EVENT && history->overwriter[older] == newer &&
           history->graph->source[older] == NO_EVENT &&
           alone_explains_final_value(trace, first, second);
}

static uint64_t initial_value(const struct trace *trace, uint64_t address)
{
    for (uint32_t i = 0; i < trace->initial->len; i++)
        if (g_array_index(trace->initial, struct location_value, i).address == address)
            return g_array_index(trace->initial, struct location_value, i).value;
    return 0;
}

bool history_value_before(const struct history *history, uint32_t store, uint64_t *value)
{
    const struct trace *trace = history->graph->trace;
    const struct event *event = &trace->events[store];
    uint32_t earlier = history->earlier[store];

    if (event->kind == EVENT_RMW)
        *value = event->value;
    else if (earlier != NO_EVENT && !(trace->events[earlier].flags & (EVENT_RANGE | EVENT_UNSURE)))
        *value = event_written_value(&trace->events[earlier]);
    else if (earlier == NO_EVENT && !trace->from_run)
        *value = initial_value(trace, event->address);
    else
        return false;
    return true;
}
