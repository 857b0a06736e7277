#include "replay/predict/suspects.h"

#include "replay/graph/heap.h"
#include "replay/predict/access.h"
#include "replay/predict/knowledge.h"
#include "trace/index_map.h"

/* The last store to some bytes of a word, or a thread's last load of them since. */
struct mark {
    struct imprint imprint;
    uint32_t next; /* in the word's list, or in the free list */
    uint8_t bytes;
    bool wrote;
};

struct scan {
    const struct graph *graph;
    const struct sharing *sharing;
    const struct habits *habits;
    suspect_handler *handle;
    void *context;
    struct knowledge knowledge;
    struct index_map words, objects; /* to a list of marks */
    struct index_map blocks;
    GArray *marks;
    uint32_t first_free;

    /* The event in hand. */
    const struct event *event;
    uint32_t index, time;
    struct lane *lane;
};

static struct mark *mark_at(const struct scan *scan, uint32_t index)
{
    return &g_array_index(scan->marks, struct mark, index);
}

static void push_mark(struct scan *scan, uint32_t *list, uint8_t bytes, frozen_clock released)
{
    uint32_t index = scan->first_free;

    if (index == NO_INDEX) {
        index = scan->marks->len;
        g_array_set_size(scan->marks, index + 1);
    } else {
        scan->first_free = mark_at(scan, index)->next;
    }
    struct mark *mark = mark_at(scan, index);
    *mark = (struct mark){
        .imprint = imprint_make(&scan->knowledge, scan->lane, scan->index, scan->time),
        .next = *list,
        .bytes = bytes,
        .wrote = scan->event->kind != EVENT_LOAD,
    };
    mark->imprint.released = released;
    *list = index;
}

/* Takes `bytes` from all marks, or only from the loads of the lane in hand. */
static void erase_marks(struct scan *scan, uint32_t *link, uint8_t bytes, bool all)
{
    while (*link != NO_INDEX) {
        uint32_t index = *link;
        struct mark *mark = mark_at(scan, index);

        if (all || (!mark->wrote && mark->imprint.lane == scan->lane->index))
            mark->bytes &= ~bytes;
        if (mark->bytes) {
            link = &mark->next;
            continue;
        }
        imprint_clear(&scan->knowledge, &mark->imprint);
        *link = mark->next;
        mark->next = scan->first_free;
        scan->first_free = index;
    }
}

static void consider(struct scan *scan, uint32_t earlier, uint32_t time, uint32_t other)
{
    if (scan->lane->seen[other] < time || event_is_futex_wait(&scan->graph->trace->events[earlier]))
        return;
    /* A release does not hold a non-temporal store. */
    if (scan->lane->assured[other] >= time &&
        !(scan->graph->trace->events[earlier].flags & EVENT_NONTEMPORAL))
        return;
    const struct bridge *bridge = lane_bridge_to(scan->lane, other, time);
    scan->handle(scan->context,
                 &(struct suspect){ earlier, bridge->leave, bridge->enter, scan->index });
}

/* A flag that was raised and lowered again before the load came could have been missed too, had
 * the load come sooner. Trying that finds the bug in a run that never had the contention. */
static void consider_overwritten(struct scan *scan, const struct imprint *store)
{
    const struct graph *graph = scan->graph;
    const struct event *events = graph->trace->events;

    if (scan->lane->assured[store->lane] >= store->time)
        return;
    uint32_t overwritten = graph->source[store->event];
    if (overwritten != NO_EVENT && events[overwritten].thread == events[store->event].thread &&
        site_flags_of(graph->trace, scan->event) & (SITE_FEEDS_BRANCH | SITE_VALUE_ESCAPES))
        consider(scan, overwritten, graph->rank[overwritten] + 1, store->lane);
}

/* A sequence lock's reader is fooled only if it misses every store to the counter since it began,
 * and a slow reader is passed by many. */
static void consider_first_missed(struct scan *scan, uint32_t last)
{
    const struct graph *graph = scan->graph;
    uint32_t opening = sequence_lock_opening(scan->habits, scan->index), first = last;

    while (opening != NO_EVENT && graph->source[first] != NO_EVENT &&
           graph->rank[graph->source[first]] > graph->rank[opening] &&
           graph->rank[graph->source[first]] < graph->rank[first])
        first = graph->source[first];
    uint32_t lane = scan->knowledge.lane_of_thread[graph->trace->events[first].thread];
    if (first != last && lane != scan->lane->index)
        consider(scan, first, graph->rank[first] + 1, lane);
}

static bool has_loaded_since_store(const struct scan *scan, uint32_t list, uint8_t bytes)
{
    for (uint32_t at = list; at != NO_INDEX; at = mark_at(scan, at)->next) {
        const struct mark *mark = mark_at(scan, at);

        if (!mark->wrote && mark->imprint.lane == scan->lane->index && mark->bytes & bytes)
            return true;
    }
    return false;
}

static bool conflicts(const struct scan *scan, const struct mark *mark, uint8_t bytes)
{
    return mark->bytes & bytes && (mark->wrote || event_writes(scan->event));
}

static void find_suspects(struct scan *scan, uint32_t list, uint8_t bytes)
{
    /* Coherence alone keeps a thread from going back on a store that it has read. */
    bool knows_store = has_loaded_since_store(scan, list, bytes);

    if (knows_store && !event_writes(scan->event))
        return;
    for (uint32_t at = list; at != NO_INDEX; at = mark_at(scan, at)->next) {
        const struct mark *mark = mark_at(scan, at);

        if (!conflicts(scan, mark, bytes) || mark->imprint.lane == scan->lane->index ||
            (mark->wrote && knows_store))
            continue;
        consider(scan, mark->imprint.event, mark->imprint.time, mark->imprint.lane);
        if (mark->wrote && event_reads(scan->event)) {
            consider_overwritten(scan, &mark->imprint);
            consider_first_missed(scan, mark->imprint.event);
        }
    }
}

/* Returns what the store that was read had released. */
static frozen_clock learn_from_marks(struct scan *scan, uint32_t list, uint8_t bytes)
{
    frozen_clock released = 0;

    for (uint32_t at = list; at != NO_INDEX; at = mark_at(scan, at)->next) {
        const struct mark *mark = mark_at(scan, at);

        if (!conflicts(scan, mark, bytes))
            continue;
        lane_see(&scan->knowledge, scan->lane, &mark->imprint, scan->index);
        if (mark->wrote && event_reads(scan->event)) {
            released = mark->imprint.released;
            lane_acquire(&scan->knowledge, scan->lane, released,
                         order_acquires(scan->event->order));
        }
    }
    return released;
}

/* An rmw carries on the release sequence that it read from. */
static frozen_clock released_by_store(struct scan *scan, frozen_clock carried)
{
    if (order_releases(scan->event->order) && !(scan->event->flags & EVENT_NONTEMPORAL))
        return lane_release(&scan->knowledge, scan->lane, scan->time, carried);
    return clock_hold(&scan->knowledge.clocks, carried ? carried : scan->lane->released);
}

static void scan_word(struct scan *scan, uint64_t word)
{
    uint32_t *list = index_map_entry(&scan->words, word);
    uint8_t bytes = access_mask(scan->event, word);
    bool writes = event_writes(scan->event);

    find_suspects(scan, *list, bytes);
    frozen_clock carried = learn_from_marks(scan, *list, bytes);
    frozen_clock released = writes ? released_by_store(scan, carried) : 0;
    erase_marks(scan, list, bytes, writes);
    push_mark(scan, list, bytes, released);
}

static void forget_word(struct scan *scan, uint64_t word)
{
    if (index_map_get(&scan->words, word) != NO_INDEX)
        erase_marks(scan, index_map_entry(&scan->words, word), UINT8_MAX, true);
}

static void for_shared_words(struct scan *scan, uint64_t bytes,
                             void (*visit)(struct scan *, uint64_t))
{
    uint64_t first = access_first_word(scan->event);
    uint64_t end = scan->event->address + MIN(bytes, FOLLOWED_BYTES);

    for (uint64_t word = first; word >= first && word < end; word += WORD_BYTES)
        if (address_is_shared(scan->sharing, word))
            visit(scan, word);
}

/* An object has one mark. Its releases pile up in it, as a barrier or a semaphore needs. */
static void scan_object(struct scan *scan)
{
    uint32_t *list = index_map_entry(&scan->objects, scan->event->address);
    const struct imprint *last = *list == NO_INDEX ? NULL : &mark_at(scan, *list)->imprint;

    if (event_releases_object(scan->event)) {
        frozen_clock released =
            lane_release(&scan->knowledge, scan->lane, scan->time, last ? last->released : 0);
        erase_marks(scan, list, 1, true);
        push_mark(scan, list, 1, released);
    } else if (last) {
        lane_see(&scan->knowledge, scan->lane, last, scan->index);
        lane_acquire(&scan->knowledge, scan->lane, last->released, true);
    }
}

/* The kernel's look at the word shows the next store to it what the sleeper had done. */
static void scan_futex_wait(struct scan *scan)
{
    const struct event *sleep = scan->event;
    struct event look = event_as_access(sleep);
    uint64_t word = access_first_word(&look);
    uint32_t *list = index_map_entry(&scan->words, word);

    scan->event = &look;
    erase_marks(scan, list, access_mask(&look, word), false);
    push_mark(scan, list, access_mask(&look, word), 0);
    scan->event = sleep;
}

static void scan_event(struct scan *scan)
{
    const struct event *event = scan->event;

    if (event_is_access(event))
        for_shared_words(scan, event_bytes(event), scan_word);
    else if (event_is_futex_wait(event))
        scan_futex_wait(scan);
    else if (event_renews_memory(event))
        for_shared_words(scan, heap_renew(&scan->blocks, scan->graph->trace, scan->index),
                         forget_word);
    else if (event_acquires_object(event) || event_releases_object(event))
        scan_object(scan);
    else if (event->kind == EVENT_FENCE && !event_is_declared(scan->graph->trace, event))
        lane_pass_fence(&scan->knowledge, scan->lane, event->fence, scan->time);
}

void suspects_scan(const struct graph *graph, const struct sharing *sharing,
                   const struct habits *habits, suspect_handler *handle, void *context)
{
    const struct trace *trace = graph->trace;
    struct scan scan = {
        .graph = graph,
        .sharing = sharing,
        .habits = habits,
        .handle = handle,
        .context = context,
        .marks = g_array_new(FALSE, FALSE, sizeof(struct mark)),
        .first_free = NO_INDEX,
    };

    knowledge_init(&scan.knowledge, trace);
    for (uint32_t rank = 0; rank < trace->event_count; rank++) {
        scan.index = graph->order[rank];
        scan.time = rank + 1;
        scan.event = &trace->events[scan.index];
        scan.lane = &scan.knowledge.lanes[scan.knowledge.lane_of_thread[scan.event->thread]];
        scan_event(&scan);
    }
    knowledge_clear(&scan.knowledge);
    index_map_clear(&scan.words);
    index_map_clear(&scan.objects);
    index_map_clear(&scan.blocks);
    g_array_unref(scan.marks);
}
