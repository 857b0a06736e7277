#include "replay/perceived/visible.h"

#include <stdlib.h>

enum { RECENT_EVENTS = 48 };

static int compare_events(const void *a, const void *b)
{
    uint32_t first = *(const uint32_t *)a, second = *(const uint32_t *)b;

    return (first > second) - (first < second);
}

static void spread_ranks(struct execution *execution)
{
    uint32_t spread[RECENT_EVENTS] = { 0 };

    for (uint32_t i = 0; i < execution->count; i++)
        for (uint32_t j = 0; j < execution->count; j++)
            spread[i] += execution->rank[j] <= execution->rank[i] ? 2 : 0;
    for (uint32_t i = 0; i < execution->count; i++)
        execution->rank[i] = spread[i];
}

void moment_init(struct moment *moment, const struct history *history, uint32_t position,
                 enum model model)
{
    const struct graph *graph = history->graph;
    uint32_t events[RECENT_EVENTS];
    uint32_t first = position >= RECENT_EVENTS ? position + 1 - RECENT_EVENTS : 0;
    size_t count = 0;

    for (uint32_t at = first; at <= position; at++) {
        uint32_t event = history_event_at(history, at), source = graph->source[event];

        /* Without its store, a load from the future would seem to have read an older one. */
        if (!event_reads(&graph->trace->events[event]) || source == NO_EVENT ||
            history_position_of(history, source) <= position)
            events[count++] = event;
    }
    qsort(events, count, sizeof *events, compare_events);
    *moment = (struct moment){ .history = history, .model = model };
    graph_cut(graph, events, count, &moment->recent);
    spread_ranks(&moment->recent);
    moment->forbidden = model_judge(model, &moment->recent, NULL) == VERDICT_FORBIDDEN;
}

void moment_clear(struct moment *moment)
{
    execution_clear(&moment->recent);
}

/* Whether the thread's next event may be a load that takes effect at `rank`. */
static bool may_load_at(const struct moment *moment, uint32_t thread, const struct event *access,
                        uint32_t rank)
{
    struct event events[RECENT_EVENTS + 1];
    uint32_t ranks[RECENT_EVENTS + 1], origins[RECENT_EVENTS + 1];
    struct execution longer = moment->recent;

    for (uint32_t i = 0; i < longer.count; i++) {
        events[i] = longer.events[i];
        ranks[i] = longer.rank[i];
        origins[i] = longer.origin[i];
    }
    events[longer.count] = (struct event){ .kind = EVENT_LOAD,
                                           .order = ORDER_RELAXED,
                                           .address = access->address,
                                           .size = access->size,
                                           .thread = thread,
                                           .site = NO_SITE };
    ranks[longer.count] = rank;
    origins[longer.count++] = NO_EVENT;
    longer.events = events;
    longer.rank = ranks;
    longer.origin = origins;
    return model_judge(moment->model, &longer, NULL) == VERDICT_ALLOWED;
}

/* The index in `recent` of the last store to `address` below `rank`, or NO_EVENT. */
static uint32_t store_below(const struct execution *recent, uint64_t address, uint32_t rank)
{
    uint32_t found = NO_EVENT;

    for (uint32_t i = 0; i < recent->count; i++)
        if (event_writes(&recent->events[i]) && recent->events[i].address == address &&
            recent->rank[i] < rank && (found == NO_EVENT || recent->rank[i] > recent->rank[found]))
            found = i;
    return found;
}

static size_t add_value(struct visible_value *values, size_t count, struct visible_value value)
{
    for (size_t i = 0; i < count; i++)
        if (values[i].value == value.value)
            return count;
    values[count] = value;
    return count + 1;
}

size_t moment_visible_values(const struct moment *moment, uint32_t thread, uint32_t access,
                             struct visible_value out[MOST_VISIBLE])
{
    const struct execution *recent = &moment->recent;
    const struct event *event = &moment->history->graph->trace->events[access];
    uint32_t store = store_below(recent, event->address, UINT32_MAX);
    size_t count = 1;

    out[0] = (struct visible_value){ event->value, access };
    if (store != NO_EVENT)
        out[0] = (struct visible_value){ event_written_value(&recent->events[store]),
                                         recent->origin[store] };
    for (int tried = 1; tried < MOST_VISIBLE && store != NO_EVENT; tried++) {
        struct visible_value older = { .access = recent->origin[store] };

        if (!history_value_before(moment->history, older.access, &older.value) ||
            !may_load_at(moment, thread, event, recent->rank[store] - 1))
            break;
        count = add_value(out, count, older);
        store = store_below(recent, event->address, recent->rank[store]);
    }
    return count;
}
