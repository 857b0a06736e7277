#include "replay/verdict/clocks.h"

#include "replay/model/c11.h"
#include "trace/dependency.h"

#include <string.h>

enum { WIDEST_CLOCK = 256, LANES = 4 };

/* The key under which the ends of threads are kept. A new thread may get the stack of any. */
#define ENDED_THREADS UINT64_MAX

static void find_joined_exits(const struct graph *graph, struct index_map *joined)
{
    struct index_map last_exits = { 0 };

    for (uint32_t index = 0; graph->trace->from_run && index < graph->trace->event_count; index++) {
        const struct event *event = &graph->trace->events[index];

        if (event->kind == EVENT_EXIT)
            *index_map_entry(&last_exits, event->address) = index;
        else if (event->kind == EVENT_JOIN)
            *index_map_entry(joined, index_map_get(&last_exits, event->address)) = 0;
    }
    index_map_clear(&last_exits);
}

void race_clocks_init(struct race_clocks *clocks, const struct graph *graph, const uint32_t *source,
                      bool kernel)
{
    uint32_t width = (MIN(graph->trace->threads->len, WIDEST_CLOCK) + LANES - 1) / LANES * LANES;

    *clocks = (struct race_clocks){ .graph = graph,
                                    .source = source,
                                    .kernel = kernel,
                                    .width = width,
                                    .known = indices_new(width * width, 0),
                                    .seen = indices_new(width * width, 0),
                                    .fenced = indices_new(width * width, 0),
                                    .has_fenced = g_new0(bool, width + 1),
                                    .informal = g_new0(bool, width + 1),
                                    .latest = indices_new(width, NO_EVENT) };
    find_joined_exits(graph, &clocks->joined);
}

void race_clocks_clear(struct race_clocks *clocks)
{
    g_free(clocks->known);
    g_free(clocks->seen);
    g_free(clocks->fenced);
    g_free(clocks->has_fenced);
    g_free(clocks->informal);
    g_free(clocks->latest);
    list_clear(&clocks->pool);
    list_clear(&clocks->carriers);
    index_map_clear(&clocks->objects);
    index_map_clear(&clocks->heads);
    index_map_clear(&clocks->joined);
}

static uint32_t slot_of(const struct race_clocks *clocks, uint32_t event)
{
    return clocks->graph->trace->events[event].thread % WIDEST_CLOCK;
}

static uint32_t *row(const struct race_clocks *clocks, uint32_t *table, uint32_t event)
{
    return table + (size_t)slot_of(clocks, event) * clocks->width;
}

/* In blocks, which the compiler turns into vector instructions. */
static void join(uint32_t *restrict into, const uint32_t *restrict from, uint32_t width)
{
    for (uint32_t block = 0; block < width; block += LANES, into += LANES, from += LANES)
        for (uint32_t i = 0; i < LANES; i++)
            into[i] = MAX(into[i], from[i]);
}

static void take(struct race_clocks *clocks, uint32_t *into, uint32_t carrier)
{
    if (carrier != NO_INDEX)
        join(into, clocks->pool.at + (size_t)carrier * clocks->width, clocks->width);
}

static uint32_t *carried(struct race_clocks *clocks, uint32_t *carrier)
{
    if (*carrier == NO_INDEX) {
        *carrier = clocks->pool.count / clocks->width;
        list_entry(&clocks->pool, clocks->pool.count + clocks->width - 1, 0);
    }
    return clocks->pool.at + (size_t)*carrier * clocks->width;
}

static uint32_t *carrier_of(struct race_clocks *clocks, uint32_t store, uint32_t span)
{
    return list_entry(&clocks->carriers, clocks->graph->trace->from_run ? span : store, NO_INDEX);
}

/* Everything that any thread has done, and in a recording by traps what it does up to its next. */
static void take_everything(struct race_clocks *clocks, uint32_t *into, uint32_t event)
{
    const struct trace *trace = clocks->graph->trace;

    for (uint32_t slot = 0; slot < clocks->width; slot++)
        into[slot] = MAX(into[slot], event);
    for (uint32_t slot = 0; !trace->exact_order && slot < clocks->width; slot++) {
        uint32_t e = clocks->latest[slot];

        if (e == NO_EVENT)
            continue;
        uint32_t open = trace->next[e];
        while (open != NO_EVENT && trace->next[e] != NO_EVENT &&
               trace->events[trace->next[e]].time == trace->events[open].time)
            e = trace->next[e];
        into[slot] = MAX(into[slot], e + 1);
    }
}

static bool is_in_doubt(const struct race_clocks *clocks, uint32_t event, uint32_t span)
{
    const struct graph *graph = clocks->graph;

    if (!graph->trace->from_run)
        return false;
    if (graph->guessed)
        return graph->guessed[event];
    /* Code that was not probed has stored here, and may have released as well. */
    return clocks->source[event] == NO_EVENT && span < clocks->carriers.count &&
           clocks->carriers.at[span] != NO_INDEX;
}

static void acquire_object(struct race_clocks *clocks, uint32_t index)
{
    const struct trace *trace = clocks->graph->trace;
    const struct event *event = &trace->events[index];
    uint32_t *known = row(clocks, clocks->known, index);
    uint32_t carrier = index_map_get(&clocks->objects, event_object_key(event));

    take(clocks, known, carrier);
    if (trace->from_run && event->kind == EVENT_START)
        take(clocks, known, index_map_get(&clocks->objects, ENDED_THREADS));
    if (trace->from_run && carrier == NO_INDEX && event->kind > EVENT_READ_LOCK)
        take_everything(clocks, known, index);
}

static role_set roles_of(const struct race_clocks *clocks, uint32_t event)
{
    const struct trace *trace = clocks->graph->trace;
    struct meaning meaning = event_meaning(&trace->events[event], trace);

    return ROLE(meaning.before) | ROLE(meaning.read) | ROLE(meaning.write);
}

static bool is_language_atomic(const struct site *site)
{
    return site && (site->dialect == DIALECT_C11 || site->dialect == DIALECT_GCC_ATOMIC ||
                    site->dialect == DIALECT_CXX || site->dialect == DIALECT_RUST);
}

bool race_clocks_informal(const struct race_clocks *clocks, uint32_t event)
{
    return clocks->informal[slot_of(clocks, event)];
}

/* A handler comes after the call that sent its signal. */
static void hear_from_sender(struct race_clocks *clocks, uint32_t *known)
{
    const struct event sending = { .kind = EVENT_POST,
                                   .object = SYNC_PROCESS,
                                   .address = KERNEL_OBJECT };

    take(clocks, known, index_map_get(&clocks->objects, event_object_key(&sending)));
}

void race_clocks_acquire(struct race_clocks *clocks, uint32_t index, uint32_t span)
{
    const struct trace *trace = clocks->graph->trace;
    const struct event *event = &trace->events[index];
    uint32_t *known = row(clocks, clocks->known, index), *seen = row(clocks, clocks->seen, index);

    clocks->latest[slot_of(clocks, index)] = index;
    /* The thread was born, and may have been told anything, before the recording saw it. */
    if (trace->from_run && trace->previous[index] == NO_EVENT && event->kind != EVENT_START)
        take_everything(clocks, known, index);
    if (event->flags & EVENT_IN_SIGNAL)
        hear_from_sender(clocks, known);
    if (event->kind <= EVENT_STORE && event->order == ORDER_PLAIN)
        return;

    role_set roles = roles_of(clocks, index);
    if (event_acquires_object(event)) {
        acquire_object(clocks, index);
    } else if (event_reads(event)) {
        uint32_t *into = roles & C11_ACQUIRES ? known : seen;

        if (trace->from_run && into == seen && !is_language_atomic(trace_site_of(trace, event)))
            clocks->informal[slot_of(clocks, index)] = true;
        if (is_in_doubt(clocks, index, span))
            take_everything(clocks, into, index);
        if (trace->from_run || clocks->source[index] != NO_EVENT)
            take(clocks, into, *carrier_of(clocks, clocks->source[index], span));
    }
    if (roles & C11_ACQUIRE_FENCES)
        join(known, seen, clocks->width);
}

static void publish(struct race_clocks *clocks, uint32_t *into, uint32_t event)
{
    join(into, row(clocks, clocks->known, event), clocks->width);
    if (clocks->kernel || race_clocks_informal(clocks, event))
        join(into, row(clocks, clocks->seen, event), clocks->width);
    into[slot_of(clocks, event)] = MAX(into[slot_of(clocks, event)], event + 1);
}

/* In a recording a location keeps all that was ever released through it. A text trace is judged
 * exactly: a store carries on only the release sequences that it belongs to. */
static void continue_sequences(struct race_clocks *clocks, uint32_t store, uint32_t span,
                               bool releases)
{
    const struct event *event = &clocks->graph->trace->events[store];
    uint32_t *head = index_map_entry(&clocks->heads, pair_key(event->thread, span));
    uint32_t earlier[] = { *head, event->kind == EVENT_RMW ? clocks->source[store] : NO_EVENT };

    for (size_t i = 0; i < G_N_ELEMENTS(earlier); i++) {
        uint32_t carrier =
            earlier[i] == NO_EVENT ? NO_INDEX : *carrier_of(clocks, earlier[i], span);

        if (carrier != NO_INDEX)
            take(clocks, carried(clocks, carrier_of(clocks, store, span)), carrier);
    }
    if (releases)
        *head = store;
}

/* Outside the languages' own atomics, a barrier from loads to stores is how a reader unlocks. */
static bool holds_back_stores(const struct trace *trace, const struct event *event, role_set roles)
{
    return trace->from_run && event->kind == EVENT_FENCE && event->fence == FENCE_ACQUIRE &&
           roles & C11_ACQUIRE_FENCES && trace_site_of(trace, event) &&
           !is_language_atomic(trace_site_of(trace, event));
}

void race_clocks_release(struct race_clocks *clocks, uint32_t index, uint32_t span)
{
    const struct trace *trace = clocks->graph->trace;
    const struct event *event = &trace->events[index];
    uint32_t *fenced = row(clocks, clocks->fenced, index);

    if (event->kind <= EVENT_STORE && event->order == ORDER_PLAIN)
        return;
    role_set roles = roles_of(clocks, index);
    if (roles & C11_RELEASE_FENCES || holds_back_stores(trace, event, roles)) {
        publish(clocks, fenced, index);
        clocks->has_fenced[slot_of(clocks, index)] = true;
    }
    /* The stack of a thread that nobody joins goes to a later one, under a lock of the C library.
     */
    if (event->kind == EVENT_EXIT && index_map_get(&clocks->joined, index) == NO_INDEX)
        publish(clocks, carried(clocks, index_map_entry(&clocks->objects, ENDED_THREADS)), index);
    if (event_releases_object(event))
        publish(clocks, carried(clocks, index_map_entry(&clocks->objects, event_object_key(event))),
                index);
    if (!event_writes(event))
        return;
    if (roles & RELEASES)
        publish(clocks, carried(clocks, carrier_of(clocks, index, span)), index);
    else if (clocks->has_fenced[slot_of(clocks, index)])
        join(carried(clocks, carrier_of(clocks, index, span)), fenced, clocks->width);
    if (!trace->from_run)
        continue_sequences(clocks, index, span, roles & RELEASES);
}

void race_clocks_forget(struct race_clocks *clocks, uint32_t span)
{
    if (clocks->graph->trace->from_run && span < clocks->carriers.count &&
        clocks->carriers.at[span] != NO_INDEX)
        memset(carried(clocks, &clocks->carriers.at[span]), 0, clocks->width * sizeof(uint32_t));
}

/* Any dependency holds a store back, but only one of its address holds a load back. */
static bool is_held_back(const struct trace *trace, uint32_t event, bool informal)
{
    struct dependency found[MAX_DEPENDENCIES];
    size_t count = trace_dependencies_of(trace, event, found);
    const struct site *site = trace_site_of(trace, &trace->events[event]);

    for (size_t i = 0; i < count; i++)
        if (found[i].kind == DEPENDENCY_ADDRESS ||
            (informal && event_writes(&trace->events[event])))
            return true;
    return site && site->flags & SITE_ADDRESS_UNTRACKED;
}

bool race_clocks_order(struct race_clocks *clocks, uint32_t earlier, uint32_t event)
{
    uint32_t *known = row(clocks, clocks->known, event), *seen = row(clocks, clocks->seen, event);
    uint32_t slot = slot_of(clocks, earlier);

    if (slot == slot_of(clocks, event) || known[slot] > earlier)
        return true;
    bool informal = race_clocks_informal(clocks, event);
    if (seen[slot] <= earlier || !(clocks->kernel || informal) ||
        !is_held_back(clocks->graph->trace, event, informal))
        return false;
    /* What depends on this access in turn is more than a recording can follow. */
    if (informal)
        join(known, seen, clocks->width);
    return true;
}
