#include "replay/graph/puzzle.h"

#include "trace/dependency.h"

static void weave(struct puzzle *puzzle)
{
    const struct trace *trace = puzzle->trace;
    g_autoptr(GArray) dependencies = g_array_new(FALSE, FALSE, sizeof(struct dependency));
    g_autofree uint32_t *order = g_new(uint32_t, trace->event_count + 1);

    for (uint32_t i = 0; i < trace->event_count; i++)
        order[i] = i;
    g_array_append_vals(dependencies, trace->dependencies->data, trace->dependencies->len);
    for (uint32_t i = 0; trace_is_recording(trace) && i < trace->event_count; i++) {
        struct dependency found[MAX_DEPENDENCIES];

        if (trace->events[i].flags & EVENT_WINDOW)
            g_array_append_vals(dependencies, found, trace_dependencies_of(trace, i, found));
    }
    struct execution whole = { .events = trace->events,
                               .count = trace->event_count,
                               .dependencies = (struct dependency *)dependencies->data,
                               .dependency_count = dependencies->len,
                               .trace = trace };
    web_init(&puzzle->web, &whole, order, false);
}

static void find_own_writes(struct puzzle *puzzle)
{
    const struct web *web = &puzzle->web;

    for (uint32_t n = 0; n < web->node_count; n++) {
        const struct node *node = &web->nodes[n];

        if (node->next_here != NO_NODE)
            puzzle->own_write[node->next_here] =
                node_is(node, ALL_WRITES) ? n : puzzle->own_write[n];
    }
}

void puzzle_prepare(struct puzzle *puzzle)
{
    puzzle->group = indices_new(puzzle->web.node_count, NO_INDEX);
    puzzle->doubtful = g_new0(bool, puzzle->web.node_count + 1);
    puzzle->own_write = indices_new(puzzle->web.node_count, NO_NODE);
    puzzle->final = indices_new(puzzle->web.cell_count, NO_INDEX);
    find_own_writes(puzzle);
}

void puzzle_init(struct puzzle *puzzle, const struct trace *trace)
{
    *puzzle = (struct puzzle){ .trace = trace };
    weave(puzzle);
    puzzle_prepare(puzzle);
    table_seal(&puzzle->options,
               trace->from_run ? puzzle_group_by_time(puzzle) : puzzle_group_by_value(puzzle));
}

void puzzle_clear(struct puzzle *puzzle)
{
    web_clear(&puzzle->web);
    table_clear(&puzzle->options);
    g_free(puzzle->group);
    g_free(puzzle->doubtful);
    g_free(puzzle->own_write);
    g_free(puzzle->final);
    g_free(puzzle->not_before);
}

struct list puzzle_nodes_by_thread(const struct puzzle *puzzle)
{
    struct table table = { 0 };

    for (uint32_t n = 0; n < web_initial(&puzzle->web, 0); n++)
        table_add(&table, puzzle->web.nodes[n].thread, n);
    table_seal(&table, puzzle->trace->threads->len);
    g_free(table.first);
    return table.values;
}

bool puzzle_value(const struct puzzle *puzzle, uint32_t at, uint64_t *value)
{
    const struct node *node = &puzzle->web.nodes[at];
    const struct event *event = &puzzle->web.events[node->event];
    const struct cell *cell = &puzzle->web.cells[node->cell];
    uint64_t whole = node_is(node, ALL_WRITES) ? event_written_value(event) : event->value;

    *value = 0;
    if (event->flags & EVENT_RANGE)
        return false;
    *value = whole >> 8 * (cell->address - event->address) & value_mask_of(cell->size);
    return !(event->flags & EVENT_UNSURE);
}

bool puzzle_may_read(const struct puzzle *puzzle, uint32_t read, uint32_t write)
{
    const struct node *nodes = puzzle->web.nodes;

    if (nodes[write].event == NO_EVENT)
        return puzzle->own_write[read] == NO_NODE;
    return nodes[write].thread != nodes[read].thread || write == puzzle->own_write[read];
}

uint32_t puzzle_some_option(const struct puzzle *puzzle, uint32_t read)
{
    struct slice options = table_get(&puzzle->options, puzzle->group[read]);
    uint32_t fallback = NO_NODE;

    for (uint32_t i = options.count; i--;) {
        if (puzzle_may_read(puzzle, read, options.at[i]))
            return options.at[i];
        if (puzzle->web.nodes[options.at[i]].event != puzzle->web.nodes[read].event)
            fallback = options.at[i];
    }
    return fallback;
}
