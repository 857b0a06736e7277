/* One pass over the events. Each span of memory remembers, for each thread, its last access of
 * each sort; an earlier one of that sort happens before whatever the last one does. */
#include "replay/verdict/races.h"

#include "replay/graph/heap.h"
#include "replay/model/engine/cuts.h"
#include "replay/verdict/clocks.h"
#include "replay/verdict/words.h"

enum sort { SORT_WRITES = 1, SORT_PLAIN = 2, SORT_BITS = 2 };

struct memory_of_access {
    uint32_t event, next;
    uint32_t who; /* thread and sort */
};

struct detector {
    struct observer *observer;
    const struct trace *trace;
    struct race_clocks clocks;
    struct cuts cuts;
    uint32_t *first; /* by span: its list of accesses */
    GArray *accesses;
    struct index_map blocks;
    uint32_t unused;  /* the list of entries that are free */
    uint32_t horizon; /* lost events or a membarrier() may order anything before this event */
};

void observe_race(struct observer *observer, uint32_t first, uint32_t second)
{
    struct finding *finding =
        observe_events(observer, FINDING_RACE, (uint32_t[]){ first, second }, 2);

    if (finding)
        describe_race(observer->graph->trace, finding);
}

static struct memory_of_access *entry_at(const struct detector *detector, uint32_t index)
{
    return &g_array_index(detector->accesses, struct memory_of_access, index);
}

static void forget_span(struct detector *detector, uint32_t span)
{
    for (uint32_t i = detector->first[span], next; i != NO_INDEX; i = next) {
        next = entry_at(detector, i)->next;
        entry_at(detector, i)->next = detector->unused;
        detector->unused = i;
    }
    detector->first[span] = NO_INDEX;
}

static void remember(struct detector *detector, uint32_t span, uint32_t event, uint32_t who)
{
    uint32_t index = detector->unused;

    if (index == NO_INDEX) {
        index = detector->accesses->len;
        g_array_set_size(detector->accesses, index + 1);
    } else {
        detector->unused = entry_at(detector, index)->next;
    }
    *entry_at(detector, index) = (struct memory_of_access){ event, detector->first[span], who };
    detector->first[span] = index;
}

/* Whether the event's thread has loaded the span, by a marked access, since a marked store. */
static bool has_seen_store(const struct detector *detector, uint32_t span, uint32_t event,
                           const struct memory_of_access *store)
{
    const uint32_t *rank = detector->observer->graph->rank;
    uint32_t marked_load = (uint32_t)detector->trace->events[event].thread << SORT_BITS;

    if (store->who & SORT_PLAIN || !race_clocks_informal(&detector->clocks, event))
        return false;
    for (uint32_t i = detector->first[span]; i != NO_INDEX; i = entry_at(detector, i)->next)
        if (entry_at(detector, i)->who == marked_load)
            return rank[entry_at(detector, i)->event] > rank[store->event];
    return false;
}

/* Returns an earlier access that races with the event, or NO_EVENT. */
static uint32_t visit_span(struct detector *detector, uint32_t span, uint32_t event, uint32_t who)
{
    const unsigned both = SORT_WRITES | SORT_PLAIN;
    uint32_t rival = NO_EVENT;
    bool replaced = false;

    for (uint32_t i = detector->first[span]; i != NO_INDEX; i = entry_at(detector, i)->next) {
        struct memory_of_access *entry = entry_at(detector, i);

        if (entry->who == who) {
            entry->event = event;
            replaced = true;
        } else if (((entry->who | who) & both) == both && entry->event >= detector->horizon &&
                   !race_clocks_order(&detector->clocks, entry->event, event) &&
                   !(entry->who & SORT_WRITES && has_seen_store(detector, span, event, entry))) {
            rival = entry->event;
        }
    }
    /* A plain store that races with nothing stands for all that went before it. */
    if ((who & both) == both && rival == NO_EVENT) {
        forget_span(detector, span);
        replaced = false;
    }
    if (!replaced)
        remember(detector, span, event, who);
    return rival;
}

static void visit_access(struct detector *detector, uint32_t index, struct span_range spans)
{
    const struct event *event = &detector->trace->events[index];
    bool plain = event->order == ORDER_PLAIN && event->kind != EVENT_RMW;
    uint32_t who = (uint32_t)event->thread << SORT_BITS | (plain ? SORT_PLAIN : 0) |
                   (event_writes(event) ? SORT_WRITES : 0);
    uint32_t rival = NO_EVENT;

    if (event->flags & EVENT_IO ||
        g_array_index(detector->trace->threads, struct trace_thread, event->thread).device)
        return;
    for (uint32_t span = spans.first; span < spans.end; span++) {
        uint32_t found = visit_span(detector, span, index, who);

        rival = MIN(rival, found);
    }
    if (rival != NO_EVENT)
        observe_race(detector->observer, rival, index);
}

static void forget_memory(struct detector *detector, uint64_t address, uint64_t length)
{
    struct span_range spans = cuts_within(&detector->cuts, address, length);

    for (uint32_t span = spans.first; span < spans.end; span++) {
        forget_span(detector, span);
        race_clocks_forget(&detector->clocks, span);
    }
}

static void visit(struct detector *detector, uint32_t index)
{
    const struct event *event = &detector->trace->events[index];
    struct span_range spans = { 0, 0 };

    if (event_is_access(event))
        spans = cuts_of_access(&detector->cuts, event);
    race_clocks_acquire(&detector->clocks, index, spans.first);
    if (event_is_access(event))
        visit_access(detector, index, spans);
    race_clocks_release(&detector->clocks, index, spans.first);
    if (event_renews_memory(event))
        forget_memory(detector, event->address,
                      heap_renew(&detector->blocks, detector->trace, index));
    else if (event->kind == EVENT_MEMBARRIER)
        detector->horizon = MAX(detector->horizon, index);
    /* Events are lost from just after the one before a gap, up to the one after it. */
    uint32_t gap = event->kind == EVENT_GAP ? index : detector->trace->next[index];
    if (detector->trace->lost && gap != NO_EVENT && detector->trace->events[gap].kind == EVENT_GAP)
        detector->horizon = MAX(detector->horizon, detector->trace->next[gap]);
}

enum progress { UNVISITED, PENDING, VISITED };

/* Visits each event after its thread's earlier ones and, unless that is circular, its store. */
static void visit_in_causal_order(struct detector *detector, const uint32_t *source)
{
    const struct trace *trace = detector->trace;
    g_autofree uint8_t *progress = g_new0(uint8_t, trace->event_count + 1);
    g_auto(scoped_list) pending = { 0 };

    for (uint32_t i = 0; i < trace->event_count; i++) {
        for (list_push(&pending, detector->observer->graph->order[i]); pending.count;) {
            uint32_t event = list_last(&pending), previous = trace->previous[event];
            uint32_t store = trace->events[event].kind == EVENT_STORE ? NO_EVENT : source[event];

            progress[event] = MAX(progress[event], PENDING);
            if (previous != NO_EVENT && progress[previous] != VISITED) {
                list_push(&pending, previous);
            } else if (store != NO_EVENT && progress[store] == UNVISITED) {
                list_push(&pending, store);
            } else if (progress[list_pop(&pending)] != VISITED) {
                progress[event] = VISITED;
                visit(detector, event);
            }
        }
    }
}

static void visit_in_order(struct detector *detector)
{
    const struct graph *graph = detector->observer->graph;

    for (uint32_t i = 0; i < graph->trace->event_count; i++)
        visit(detector, graph->order[i]);
}

void observe_races(struct observer *observer, const uint32_t *source)
{
    const struct graph *graph = observer->graph;
    struct detector detector = {
        .observer = observer,
        .trace = graph->trace,
        .accesses = g_array_new(FALSE, FALSE, sizeof(struct memory_of_access)),
        .unused = NO_INDEX,
        .horizon = trace_has_caveat(graph->trace, CAVEAT_UNSEEN_LOCKS) ? NO_EVENT : 0,
    };

    race_clocks_init(&detector.clocks, graph, source, observer->model == MODEL_LKMM);
    cuts_init(&detector.cuts, graph->trace->events, graph->trace->event_count);
    detector.first = indices_new(detector.cuts.count, NO_INDEX);
    if (graph->sequential && source == graph->source)
        visit_in_order(&detector);
    else
        visit_in_causal_order(&detector, source);
    race_clocks_clear(&detector.clocks);
    cuts_clear(&detector.cuts);
    index_map_clear(&detector.blocks);
    g_free(detector.first);
    g_array_unref(detector.accesses);
}
