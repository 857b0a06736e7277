/* Optimised code is full of merged, split and reordered plain accesses, and nearly all are
 * harmless. So a site's flag only raises the question, and a finding needs another thread (or a
 * signal handler) that used the location with nothing in between that could have ordered the two.
 *
 * That is judged without vector clocks, and in the program's favour: once a thread has seen the
 * effect of any later event of any thread, it counts as ordered. */
#include "replay/mischief/mischief.h"

#include "replay/mischief/hunt.h"

enum { VALIDATION_REACH = 48 };

bool run_apart(const struct hunt *hunt, uint32_t a, uint32_t b)
{
    const struct event *left = &hunt->trace->events[a], *right = &hunt->trace->events[b];

    return left->thread != right->thread || (left->flags ^ right->flags) & EVENT_IN_SIGNAL;
}

bool is_unordered(const struct hunt *hunt, uint32_t earlier, uint32_t event)
{
    return run_apart(hunt, earlier, event) &&
           hunt->heard[hunt->trace->events[event].thread] <= hunt->graph->rank[earlier] + 1;
}

/* Whether a thread makes an access of that kind to `address` soon along `links`. */
static bool accesses_soon(const struct trace *trace, const uint32_t *links, uint32_t from,
                          enum event_kind kind, uint64_t address)
{
    for (int i = 0; i < VALIDATION_REACH && (from = links[from]) != NO_EVENT; i++)
        if (trace->events[from].address == address &&
            (trace->events[from].kind == kind || trace->events[from].kind == EVENT_RMW))
            return true;
    return false;
}

bool is_validated(const struct hunt *hunt, uint32_t load, uint32_t store)
{
    const struct trace *trace = hunt->trace;
    uint32_t next = load;

    for (int i = 0; i < VALIDATION_REACH && (next = trace->next[next]) != NO_EVENT; i++) {
        const struct event *event = &trace->events[next];
        const struct site *site = trace_site_of(trace, event);

        if (site && site->kind == SITE_CAS)
            return true;
        if (!event_reads(event) || !site || site->flags & SITE_PIECE ||
            accesses_overlap(event, &trace->events[load]) ||
            !(site->flags & (SITE_FEEDS_BRANCH | SITE_VALUE_ESCAPES)))
            continue;
        if (event->order != ORDER_PLAIN &&
            accesses_soon(trace, trace->previous, load, EVENT_LOAD, event->address) &&
            accesses_soon(trace, trace->previous, store, EVENT_STORE, event->address))
            return true;
    }
    return false;
}

/* The event whose effect this one sees: itself, where that cannot be told. */
static uint32_t heard_of(const struct hunt *hunt, uint32_t index)
{
    const struct event *event = &hunt->trace->events[index];
    const struct graph *graph = hunt->graph;

    if (event_acquires_object(event)) {
        uint32_t release = index_map_get(&hunt->releases, event->address);

        /* A lock that is taken for the first time was simply free. */
        if (release == NO_INDEX && event->kind <= EVENT_READ_LOCK &&
            !hunt->trace->command.attached_pid)
            return NO_EVENT;
        return release == NO_INDEX ? index : release;
    }
    if (!event_reads(event))
        return event->kind == EVENT_GAP ? index : NO_EVENT;
    uint32_t source = graph->source[index];
    if (event->flags & EVENT_UNSURE || (graph->guessed && graph->guessed[index]) ||
        has_site_flag(hunt, index, SITE_WAITS))
        return index;
    return source != NO_EVENT && hunt->trace->events[source].thread != event->thread ? source
                                                                                     : NO_EVENT;
}

static void visit(struct hunt *hunt, uint32_t index)
{
    const struct event *event = &hunt->trace->events[index];

    if (event_is_access(event))
        hunt_hoisted_load(hunt, index);
    if (event->kind == EVENT_STORE)
        hunt_merged_bits(hunt, index);
    if (event->kind == EVENT_LOAD && hunt->graph->source[index] != NO_EVENT &&
        !(event->flags & EVENT_UNSURE) && is_unordered(hunt, hunt->graph->source[index], index)) {
        hunt_early_store(hunt, index);
        hunt_torn_access(hunt, index);
    }
    if (event_releases_object(event))
        *index_map_entry(&hunt->releases, event->address) = index;
    if (event->kind == EVENT_FREE || event->kind == EVENT_ALLOC)
        index_map_clear(&hunt->hoisted);
    uint32_t heard = heard_of(hunt, index);
    if (heard != NO_EVENT)
        hunt->heard[event->thread] = MAX(hunt->heard[event->thread], hunt->graph->rank[heard] + 1);
}

void mischief_find(const struct graph *graph, model_set models, GPtrArray *findings)
{
    const struct trace *trace = graph->trace;
    g_autoptr(GPtrArray) found = g_ptr_array_new();
    g_autoptr(GArray) merges = g_array_new(false, false, sizeof(struct merge));
    g_autofree uint32_t *heard = g_new0(uint32_t, trace->threads->len);
    g_autofree uint64_t *changed_bits = g_new0(uint64_t, trace->sites->len);
    struct hunt hunt = { .graph = graph,
                         .trace = trace,
                         .heard = heard,
                         .changed_bits = changed_bits,
                         .merges = merges };

    observer_init(&hunt.observer, graph, MODEL_SC, found);
    for (uint32_t i = 0; i < trace->event_count; i++)
        visit(&hunt, graph->order[i]);
    report_merged_bits(&hunt);
    for (guint i = 0; i < found->len; i++) {
        struct finding *finding = found->pdata[i];

        finding->models = models;
        for (guint pair = 0; pair < finding->pairs->len; pair++)
            g_array_index(finding->pairs, struct pair, pair).models = models;
        g_ptr_array_add(findings, finding);
    }
    observer_clear(&hunt.observer);
    index_map_clear(&hunt.releases);
    index_map_clear(&hunt.hoisted);
}
