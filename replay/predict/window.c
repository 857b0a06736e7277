#include "replay/predict/window.h"

#include "replay/predict/access.h"
#include "trace/dependency.h"
#include "trace/index_map.h"

enum {
    UNTHINNED_EVENTS = 128,
    MOST_EVENTS = 2048,
    KEPT_AFTER_LOAD = 8, /* its first uses, which carry its address and control dependencies */
};

/* What a walk from one end of the window has reached. */
struct reach {
    struct index_map threads, objects;
    struct index_map words; /* to the bytes touched, and above them the bytes written */
    bool forward;
};

static bool has_key(const struct index_map *map, uint64_t key)
{
    return index_map_get(map, key) != NO_INDEX;
}

static bool is_reached(const struct reach *reach, const struct event *event)
{
    if (has_key(&reach->threads, event->thread))
        return true;
    if (!event_is_access(event))
        return (reach->forward ? event_acquires_object(event) : event_releases_object(event)) &&
               has_key(&reach->objects, event->address);
    uint64_t first = access_first_word(event);
    for (uint64_t word = first; word >= first && word < access_end(event); word += WORD_BYTES) {
        uint32_t bytes = index_map_get(&reach->words, word);

        if (bytes != NO_INDEX &&
            (event_writes(event) ? bytes : bytes >> 8) & access_mask(event, word))
            return true;
    }
    return false;
}

static void spread(struct reach *reach, const struct event *event)
{
    *index_map_entry(&reach->threads, event->thread) = 0;
    if (reach->forward ? event_releases_object(event) : event_acquires_object(event))
        *index_map_entry(&reach->objects, event->address) = 0;
    if (!event_is_access(event))
        return;
    uint64_t first = access_first_word(event);
    for (uint64_t word = first; word >= first && word < access_end(event); word += WORD_BYTES) {
        uint32_t *bytes = index_map_entry(&reach->words, word);
        uint32_t mask = access_mask(event, word);

        *bytes = (*bytes == NO_INDEX ? 0 : *bytes) | mask | (event_writes(event) ? mask << 8 : 0);
    }
}

/* Keeps those of `events` that the first one reaches, or that reach the last one. */
static void keep_reached(const struct trace *trace, GArray *events, bool forward)
{
    struct reach reach = { .forward = forward };
    uint32_t *all = (uint32_t *)events->data;
    guint kept = 0;

    for (guint step = 0; step < events->len; step++) {
        guint at = forward ? step : events->len - 1 - step;
        struct event event = event_as_access(&trace->events[all[at]]);

        if (step > 0 && event.kind != EVENT_MEMBARRIER && !is_reached(&reach, &event))
            continue;
        /* A load that is to be stale will not have read the stores that came meanwhile. */
        if (step == 0 && !forward && event.kind == EVENT_LOAD)
            *index_map_entry(&reach.threads, event.thread) = 0;
        else
            spread(&reach, &event);
        all[forward ? kept : events->len - 1 - kept] = all[at];
        kept++;
    }
    g_array_remove_range(events, forward ? kept : 0, events->len - kept);
    index_map_clear(&reach.threads);
    index_map_clear(&reach.objects);
    index_map_clear(&reach.words);
}

static bool casts_doubt(const struct event *event, const struct event *target)
{
    if (event->kind == EVENT_ALLOC)
        return target->address - event->address < event->length;
    return event->kind == EVENT_GAP;
}

/* Marks each word that two threads touch with SHARED_WORD. */
enum { SHARED_WORD = NO_INDEX - 1 };

static void find_shared_words(const struct trace *trace, const GArray *events,
                              struct index_map *owners)
{
    for (guint i = 0; i < events->len; i++) {
        const struct event *event = &trace->events[g_array_index(events, uint32_t, i)];

        if (!event_is_access(event))
            continue;
        uint32_t *owner = index_map_entry(owners, access_first_word(event));
        *owner = *owner == NO_INDEX || *owner == event->thread ? event->thread : SHARED_WORD;
    }
}

static void keep_with_dependencies(const struct trace *trace, uint32_t event, uint32_t oldest,
                                   struct index_map *kept)
{
    struct dependency dependencies[MAX_DEPENDENCIES];

    if (event < oldest || has_key(kept, event) || kept->count > MOST_EVENTS)
        return;
    *index_map_entry(kept, event) = 0;
    size_t count = trace_dependencies_of(trace, event, dependencies);
    for (size_t i = 0; i < count; i++)
        if (dependencies[i].kind != DEPENDENCY_CONTROL)
            keep_with_dependencies(trace, dependencies[i].on, oldest, kept);
}

static void keep_first_uses(const struct trace *trace, uint32_t load, struct index_map *kept)
{
    uint32_t use = trace->next[load];

    for (int i = 0; i < KEPT_AFTER_LOAD && use != NO_EVENT; i++, use = trace->next[use])
        keep_with_dependencies(trace, use, load, kept);
}

/* Between two communications of a thread, the second run of a barrier's site adds nothing. */
static bool repeats_barrier(struct index_map *last_run, const struct event *event, uint32_t epoch)
{
    uint32_t *last = index_map_entry(last_run, (uint64_t)event->thread << 32 | event->site);
    bool repeats = *last == epoch;

    *last = epoch;
    return repeats && (event_is_access(event) || event->kind == EVENT_FENCE);
}

/* Of one site's accesses to one shared word while no other thread comes between, only the first
 * and the last communicate. So a producer that runs far ahead does not fill the window. */
static void mark_communications(const struct trace *trace, const GArray *events,
                                const struct index_map *owners, bool forward, bool *communicates)
{
    struct index_map last_turn = { 0 };
    uint32_t turn = 0, thread = NO_INDEX;

    for (guint step = 0; step < events->len; step++) {
        guint at = forward ? step : events->len - 1 - step;
        struct event event = event_as_access(&trace->events[g_array_index(events, uint32_t, at)]);

        communicates[at] |= step == 0;
        if (!event_is_access(&event) ||
            index_map_get(owners, access_first_word(&event)) != SHARED_WORD)
            continue;
        turn += event.thread != thread;
        thread = event.thread;
        uint32_t *last =
            index_map_entry(&last_turn, mix(mix(event.site, event.kind), event.address));
        communicates[at] |= *last != turn;
        *last = turn;
    }
    index_map_clear(&last_turn);
}

static void choose_essentials(const struct trace *trace, const GArray *events,
                              struct index_map *kept)
{
    struct index_map owners = { 0 }, last_run = { 0 };
    g_autofree bool *communicates = g_new0(bool, events->len);
    uint32_t oldest = g_array_index(events, uint32_t, 0);
    uint32_t epoch = 0;

    find_shared_words(trace, events, &owners);
    mark_communications(trace, events, &owners, true, communicates);
    mark_communications(trace, events, &owners, false, communicates);
    for (guint i = 0; i < events->len; i++) {
        uint32_t index = g_array_index(events, uint32_t, i);
        const struct event *event = &trace->events[index];

        epoch += communicates[i];
        if (communicates[i] ||
            (event_may_order(event) && !repeats_barrier(&last_run, event, epoch)))
            keep_with_dependencies(trace, index, MIN(oldest, index), kept);
        if (communicates[i] && event_reads(event))
            keep_first_uses(trace, index, kept);
    }
    index_map_clear(&owners);
    index_map_clear(&last_run);
}

/* Drops the accesses that neither communicate within the window nor order anything. */
static bool thin(const struct trace *trace, GArray *events)
{
    struct index_map kept = { 0 };
    uint32_t *all = (uint32_t *)events->data;
    guint count = 0;

    choose_essentials(trace, events, &kept);
    for (guint i = 0; i < events->len; i++)
        if (has_key(&kept, all[i]))
            all[count++] = all[i];
    g_array_set_size(events, count);
    bool fits = kept.count <= MOST_EVENTS;
    index_map_clear(&kept);
    return fits;
}

/* An acquire whose source is unsure may have had a release that the window lacks. */
static bool has_unsure_barrier(const struct trace *trace, const GArray *events)
{
    for (guint i = 1; i + 1 < events->len; i++) {
        const struct event *event = &trace->events[g_array_index(events, uint32_t, i)];
        const struct site *site = trace_site_of(trace, event);

        if (event->flags & EVENT_UNSURE && event_may_order(event) && site && site_order_known(site))
            return true;
    }
    return false;
}

static int by_index(const void *a, const void *b)
{
    uint32_t left = *(const uint32_t *)a, right = *(const uint32_t *)b;

    return (left > right) - (left < right);
}

enum window_result window_cut(const struct graph *graph, uint32_t earlier, uint32_t later,
                              struct execution *out)
{
    const struct trace *trace = graph->trace;
    g_autoptr(GArray) events = g_array_new(FALSE, FALSE, sizeof(uint32_t));

    for (uint32_t rank = graph->rank[earlier]; rank <= graph->rank[later]; rank++) {
        const struct event *event = &trace->events[graph->order[rank]];

        if (casts_doubt(event, &trace->events[later]))
            return WINDOW_DOUBTFUL;
        if (!event_is_declared(trace, event))
            g_array_append_val(events, graph->order[rank]);
    }
    keep_reached(trace, events, true);
    keep_reached(trace, events, false);
    if (has_unsure_barrier(trace, events))
        return WINDOW_DOUBTFUL;
    if (events->len > UNTHINNED_EVENTS && !thin(trace, events))
        return WINDOW_TOO_LARGE;
    g_array_sort(events, by_index);
    graph_cut(graph, (const uint32_t *)events->data, events->len, out);
    for (uint32_t i = 0; i < out->count; i++) {
        out->events[i] = event_as_access(&out->events[i]);
        if (is_locked_by_chance(&out->events[i]))
            out->events[i].flags &= ~EVENT_LOCKED;
    }
    return WINDOW_CUT;
}
