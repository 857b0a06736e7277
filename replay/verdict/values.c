#include "replay/verdict/values.h"

#include "replay/verdict/words.h"

/* How far apart, in events, the halves of a split store are looked between. */
enum { WIDEST_SPLIT = 4096 };

static uint64_t initial_value(const struct trace *trace, const struct cell *cell)
{
    for (guint i = 0; i < trace->initial->len; i++) {
        const struct location_value *value =
            &g_array_index(trace->initial, struct location_value, i);

        if (cell->address - value->address < value->size)
            return value->value >> 8 * (cell->address - value->address);
    }
    return 0;
}

/* The writes that agree with the most low bytes and the most high bytes of a value. */
struct likeness {
    uint32_t write[2];
    unsigned bytes[2];
};

static struct likeness find_likeness(const struct puzzle *puzzle, uint32_t read)
{
    const struct web *web = &puzzle->web;
    const struct cell *cell = &web->cells[web->nodes[read].cell];
    struct likeness best = { { NO_NODE, NO_NODE }, { 0, 0 } };
    uint64_t value, stored;

    puzzle_value(puzzle, read, &value);
    for (uint32_t n = 0; n < web->node_count; n++) {
        if (!node_is(&web->nodes[n], ALL_WRITES) || web->nodes[n].cell != web->nodes[read].cell ||
            web->nodes[n].event == web->nodes[read].event)
            continue;
        if (web->nodes[n].event == NO_EVENT)
            stored = initial_value(puzzle->trace, cell);
        else
            puzzle_value(puzzle, n, &stored);
        uint64_t differing = (stored ^ value) & value_mask_of(cell->size);
        unsigned bytes[] = { __builtin_ctzll(differing) / 8,
                             __builtin_clzll(differing) / 8 - (sizeof(value) - cell->size) };
        for (unsigned end = 0; end < 2; end++) {
            if (bytes[end] > best.bytes[end]) {
                best.bytes[end] = bytes[end];
                best.write[end] = n;
            }
        }
    }
    return best;
}

static void observe_read(struct observer *observer, const struct puzzle *puzzle, uint32_t read)
{
    const struct web *web = &puzzle->web;
    uint64_t size = web->cells[web->nodes[read].cell].size;
    struct likeness like = size ? find_likeness(puzzle, read) : (struct likeness){ 0 };
    bool torn = size && like.bytes[0] + like.bytes[1] >= size;
    uint32_t events[3] = { web->nodes[read].event }, count = 1;

    for (unsigned end = 0; torn && end < 2; end++)
        if (web->nodes[like.write[end]].event != NO_EVENT)
            events[count++] = web->nodes[like.write[end]].event;
    struct finding *finding =
        observe_events(observer, torn ? FINDING_TORN : FINDING_UNSTORED, events, count);
    if (finding && torn)
        describe_torn(puzzle->trace, finding, false);
    else if (finding)
        describe_unstored(puzzle->trace, finding, false);
}

static void observe_final(struct observer *observer, const uint32_t *event)
{
    struct finding *finding = observe_events(observer, FINDING_UNSTORED, event, event != NULL);

    if (finding)
        describe_unstored(observer->graph->trace, finding, true);
}

bool observe_unstored(struct observer *observer, const struct puzzle *puzzle)
{
    enum { MOST_EXAMINED = 200 }; /* each takes a pass over the trace */
    const struct web *web = &puzzle->web;
    g_autofree bool *told = g_new0(bool, web->cell_count + 1);
    unsigned count = puzzle->final_untouched;
    uint32_t last_event = NO_EVENT;

    if (puzzle->final_untouched)
        observe_final(observer, NULL);
    for (uint32_t n = 0; n < web_initial(web, 0) && count < MOST_EXAMINED; n++) {
        uint32_t cell = web->nodes[n].cell;

        if (puzzle->group[n] != NO_INDEX && web->nodes[n].event != last_event &&
            table_get(&puzzle->options, puzzle->group[n]).count <= 1 &&
            puzzle_some_option(puzzle, n) == NO_NODE) {
            observe_read(observer, puzzle, n);
            last_event = web->nodes[n].event;
            count++;
        }
        if (cell != NO_NODE && puzzle->final[cell] != NO_INDEX && !told[cell] &&
            !table_get(&puzzle->options, puzzle->final[cell]).count) {
            observe_final(observer, &web->nodes[n].event);
            told[cell] = true;
            count++;
        }
    }
    return count > 0;
}

/* In a recording the halves must be two instructions for one piece of source text. */
static bool is_one_assignment(const struct trace *trace, const struct event *first,
                              const struct event *second)
{
    const struct site *a = trace_site_of(trace, first), *b = trace_site_of(trace, second);

    if (!trace->from_run)
        return true;
    if (!a || !b || a == b || !a->frames[0].line)
        return false;
    return a->frames[0].line == b->frames[0].line && a->frames[0].column == b->frames[0].column &&
           g_str_equal(a->frames[0].file, b->frames[0].file);
}

static bool are_halves(const struct event *first, const struct event *second)
{
    return second->kind == EVENT_STORE && first->size == second->size &&
           (first->address ^ second->address) == first->size &&
           !((first->flags | second->flags) & (EVENT_RANGE | EVENT_UNSURE));
}

static bool holds_half(const struct event *load, const struct event *half, bool *agrees)
{
    uint64_t offset = half->address - load->address;

    if (offset >= load->size || offset + half->size > load->size)
        return false;
    *agrees = !((load->value >> 8 * offset ^ half->value) & value_mask_of(half->size));
    return true;
}

static void look_between(struct observer *observer, uint32_t first, uint32_t second)
{
    const struct graph *graph = observer->graph;
    const struct event *events = graph->trace->events;
    uint32_t end = MIN(graph->rank[second], graph->rank[first] + WIDEST_SPLIT);

    for (uint32_t rank = graph->rank[first] + 1; rank < end; rank++) {
        uint32_t load = graph->order[rank];
        bool has_first, has_second;

        if (!event_reads(&events[load]) || events[load].flags & (EVENT_RANGE | EVENT_UNSURE) ||
            (graph->guessed && graph->guessed[load]) ||
            !holds_half(&events[load], &events[first], &has_first) ||
            !holds_half(&events[load], &events[second], &has_second) || !has_first || has_second)
            continue;
        struct finding *finding =
            observe_events(observer, FINDING_TORN, (uint32_t[]){ load, first, second }, 3);
        if (finding)
            describe_torn(graph->trace, finding, true);
    }
}

/* If the first half stays as it was, the load just saw the old value. */
static bool changes_value(const struct graph *graph, uint32_t store)
{
    const struct event *event = &graph->trace->events[store];
    bool agrees;

    if (graph->source[store] == NO_EVENT)
        return event->value != 0;
    struct event old = graph->trace->events[graph->source[store]];
    old.value = event_written_value(&old);
    return !(old.flags & EVENT_RANGE) && holds_half(&old, event, &agrees) && !agrees;
}

void observe_split_stores(struct observer *observer)
{
    const struct graph *graph = observer->graph;
    const struct trace *trace = graph->trace;

    for (uint32_t first = 0; first < trace->event_count; first++) {
        const struct event *event = &trace->events[first];
        uint32_t second = trace->next[first];

        if (second != NO_EVENT && graph->rank[second] > graph->rank[first] + 1 &&
            event->kind == EVENT_STORE && are_halves(event, &trace->events[second]) &&
            is_one_assignment(trace, event, &trace->events[second]) && changes_value(graph, first))
            look_between(observer, first, second);
    }
}
