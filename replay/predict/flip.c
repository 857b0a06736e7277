#include "replay/predict/flip.h"

#include "replay/predict/access.h"

static bool covers(const struct event *outer, const struct event *inner)
{
    return value_is_known(outer) && value_is_known(inner) && outer->address <= inner->address &&
           access_end(inner) <= access_end(outer);
}

/* The part of `value`, held by `outer`, that `inner` touches. */
static uint64_t part_of(uint64_t value, const struct event *outer, const struct event *inner)
{
    value >>= 8 * (inner->address - outer->address);
    return inner->size < WORD_BYTES ? value & ((1ULL << 8 * inner->size) - 1) : value;
}

/* What `load` would have read just before `store`. */
static bool value_before(const struct graph *graph, uint32_t store, const struct event *load,
                         uint64_t *value)
{
    const struct event *events = graph->trace->events;
    uint32_t overwritten = graph->source[store];

    if (events[store].kind == EVENT_RMW) {
        *value = part_of(events[store].value, &events[store], load);
        return true;
    }
    if (overwritten == NO_EVENT || !covers(&events[overwritten], load))
        return false;
    *value = part_of(event_written_value(&events[overwritten]), &events[overwritten], load);
    return true;
}

static bool describe_stale_load(const struct graph *graph, struct flip *flip)
{
    const struct event *store = &graph->trace->events[flip->earlier];
    const struct event *load = &graph->trace->events[flip->later];

    flip->kind = FLIP_STALE_LOAD;
    flip->load = flip->later;
    if (!covers(store, load))
        return true;
    /* Code that was not probed wrote the value, and may have ordered it too. */
    if (graph->source[flip->later] == NO_EVENT)
        return false;
    flip->usual = part_of(event_written_value(store), store, load);
    flip->values_known = value_before(graph, flip->earlier, load, &flip->reordered);
    return true;
}

static void describe_overtaken(const struct graph *graph, struct flip *flip)
{
    const struct event *earlier = &graph->trace->events[flip->earlier];
    const struct event *store = &graph->trace->events[flip->later];

    flip->kind = event_reads(earlier) ? FLIP_LATE_LOAD : FLIP_LATE_STORE;
    flip->load = event_reads(earlier) ? flip->earlier : NO_EVENT;
    flip->values_known = covers(store, earlier);
    if (flip->values_known) {
        flip->usual = earlier->value;
        flip->reordered = part_of(event_written_value(store), store, earlier);
    }
}

bool flip_describe(const struct graph *graph, uint32_t earlier, uint32_t later, struct flip *flip)
{
    const struct event *events = graph->trace->events;

    *flip = (struct flip){ .earlier = earlier, .later = later };
    if (!event_reads(&events[later]) || !event_writes(&events[earlier]))
        describe_overtaken(graph, flip);
    else if (!describe_stale_load(graph, flip))
        return false;
    return !flip->values_known || flip->usual != flip->reordered;
}
