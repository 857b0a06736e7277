#include "replay/graph/graph.h"

#include "replay/graph/schedule.h"
#include "replay/model/engine/cuts.h"
#include "trace/dependency.h"
#include "trace/large_array.h"

static bool has_sure_value(const struct event *event)
{
    return !(event->flags & (EVENT_RANGE | EVENT_UNSURE));
}

/* Whether a store gave a load its first `size` bytes, all of which the store covers. */
static bool explains(const struct event *store, const struct event *load, uint64_t size)
{
    if (!has_sure_value(store) || !has_sure_value(load))
        return true;
    uint64_t stored = event_written_value(store) >> 8 * (load->address - store->address);
    return !((stored ^ load->value) & value_mask_of(size));
}

static void find_sources(struct graph *graph)
{
    const struct event *events = graph->trace->events;
    struct cuts cuts;

    cuts_init(&cuts, events, graph->trace->event_count);
    g_autofree uint32_t *latest = indices_new(cuts.count, NO_EVENT);
    for (uint32_t i = 0; i < graph->trace->event_count; i++) {
        uint32_t index = graph->order[i], *source = &graph->source[index];
        const struct event *event = &events[index];
        struct span_range spans = { 0, 0 };

        *source = NO_EVENT;
        if (event_is_access(event))
            spans = cuts_of_access(&cuts, event);
        else if (event->kind == EVENT_ALLOC)
            spans = cuts_within(&cuts, event->address, event->length);
        if (event_is_access(event) && spans.first < spans.end)
            *source = latest[spans.first];
        if (event_reads(event) && *source != NO_EVENT &&
            !explains(&events[*source], event, cuts.at[spans.first + 1] - event->address))
            *source = NO_EVENT;
        for (uint32_t span = spans.first; event->kind != EVENT_LOAD && span < spans.end; span++)
            latest[span] = event->kind == EVENT_ALLOC ? NO_EVENT : index;
    }
    cuts_clear(&cuts);
}

/* Notes which reads had a choice, and whether some value has no store at all. */
static void weigh_reads(struct graph *graph, const struct puzzle *puzzle)
{
    const struct web *web = &puzzle->web;

    graph->guessed = g_new0(bool, web->event_count + 1);
    for (uint32_t n = 0; n < web->node_count; n++) {
        if (!node_is(&web->nodes[n], ALL_READS))
            continue;
        uint32_t group = puzzle_sure_group(puzzle, n);
        uint32_t options =
            group == NO_INDEX ? UINT32_MAX : table_get(&puzzle->options, group).count;
        graph->guessed[web->nodes[n].event] |= options != 1;
        graph->sequential &= options > 0;
    }
    for (uint32_t cell = 0; cell < web->cell_count; cell++)
        if (puzzle->final[cell] != NO_INDEX)
            graph->sequential &= table_get(&puzzle->options, puzzle->final[cell]).count > 0;
    graph->sequential &= !puzzle->final_untouched;
}

static void search_order(struct graph *graph)
{
    struct puzzle puzzle;

    puzzle_init(&puzzle, graph->trace);
    graph->sequential = schedule_events(&puzzle, graph->order);
    weigh_reads(graph, &puzzle);
    puzzle_clear(&puzzle);
    graph->rank = g_new(uint32_t, graph->trace->event_count + 1);
}

struct graph *graph_build(const struct trace *trace)
{
    struct graph *graph = g_new0(struct graph, 1);

    graph->trace = trace;
    graph->order = large_array(trace->event_count + 1, sizeof(uint32_t));
    if (trace->exact_order) {
        graph->sequential = true;
        graph->rank = graph->order;
    } else {
        search_order(graph);
    }
    for (uint32_t i = 0; i < trace->event_count; i++)
        graph->rank[trace->exact_order ? i : graph->order[i]] = i;
    graph->source = large_array(trace->event_count + 1, sizeof(uint32_t));
    find_sources(graph);
    return graph;
}

void graph_free(struct graph *graph)
{
    if (!graph)
        return;
    if (graph->rank != graph->order)
        g_free(graph->rank);
    g_free(graph->order);
    g_free(graph->source);
    g_free(graph->guessed);
    g_free(graph);
}

void graph_cut(const struct graph *graph, const uint32_t *events, size_t count,
               struct execution *out)
{
    GArray *dependencies = g_array_new(FALSE, FALSE, sizeof(struct dependency));

    *out = (struct execution){ .events = g_new(struct event, count + 1),
                               .rank = g_new(uint32_t, count + 1),
                               .origin = g_new(uint32_t, count + 1),
                               .count = count,
                               .trace = graph->trace };
    for (size_t i = 0; i < count; i++) {
        struct dependency found[MAX_DEPENDENCIES];
        size_t found_count = trace_dependencies_of(graph->trace, events[i], found);

        out->events[i] = graph->trace->events[events[i]];
        out->rank[i] = graph->rank[events[i]];
        out->origin[i] = events[i];
        for (size_t d = 0; d < found_count; d++) {
            const uint32_t *on = bsearch(&found[d].on, events, i, sizeof(*events), compare_indices);

            if (on)
                g_array_append_vals(dependencies,
                                    &(struct dependency){ i, on - events, found[d].kind }, 1);
        }
    }
    out->dependency_count = dependencies->len;
    out->dependencies = (struct dependency *)g_array_free(dependencies, FALSE);
}
