/* Makes a web's nodes, cells and dependencies from events. */
#include "replay/model/engine/cuts.h"
#include "replay/model/engine/web.h"

struct weaver {
    struct web *web;
    const struct execution *execution;
    struct cuts cuts;
    struct meaning *meanings;
    struct span_range *spans; /* by event */
    struct index_map objects, object_cells;
    GArray *cells;
};

/* A reader-writer lock is one mutex for each thread that reads under it, and a writer takes them
 * all. So readers exclude writers, and are not ordered with each other. */
struct readers {
    struct index_map locks;   /* address to the lock's number */
    struct index_map seats;   /* lock and thread to the thread's mutex */
    struct index_map holding; /* lock and thread to whether its last hold was to read */
    struct list seat_counts;  /* by lock */
};

static void seat_readers(struct readers *readers, const struct web *web)
{
    for (uint32_t i = 0; i < web->event_count; i++) {
        if (web->events[i].kind != EVENT_READ_LOCK)
            continue;
        uint32_t *lock = index_map_entry(&readers->locks, web->events[i].address);
        *lock = MIN(*lock, readers->seat_counts.count);
        uint32_t *count = list_entry(&readers->seat_counts, *lock, 0);
        uint32_t *seat = index_map_entry(&readers->seats, pair_key(*lock, web->events[i].thread));
        if (*seat == NO_INDEX)
            *seat = (*count)++;
    }
}

static struct span_range object_spans(struct readers *readers, const struct event *event)
{
    uint32_t lock = index_map_get(&readers->locks, event->address);

    if (lock >= readers->seat_counts.count || event->kind > EVENT_READ_LOCK)
        return (struct span_range){ 0, 1 };
    uint32_t *reading = index_map_entry(&readers->holding, pair_key(lock, event->thread));
    uint32_t seat = index_map_get(&readers->seats, pair_key(lock, event->thread));
    if (event->kind != EVENT_UNLOCK)
        *reading = event->kind == EVENT_READ_LOCK;
    if (*reading == true)
        return (struct span_range){ seat, seat + 1 };
    return (struct span_range){ 0, readers->seat_counts.at[lock] };
}

static void count_nodes(struct weaver *weaver, bool gaps_order)
{
    struct web *web = weaver->web;
    struct readers readers = { 0 };

    seat_readers(&readers, web);
    for (uint32_t i = 0; i < web->event_count; i++) {
        const struct event *event = &web->events[i];
        struct meaning meaning = event_meaning(event, weaver->execution->trace);
        struct span_range spans = { 0, 1 };

        if (event->kind == EVENT_GAP && gaps_order)
            meaning.before = ROLE_FENCE + FENCE_MB;
        if (event_is_access(event))
            spans = cuts_of_access(&weaver->cuts, event);
        else if (event_is_synchronisation(event))
            spans = object_spans(&readers, event);
        weaver->meanings[i] = meaning;
        weaver->spans[i] = spans;
        web->first_node[i] = web->node_count;
        web->node_count += (meaning.before != ROLE_NONE) + (meaning.after != ROLE_NONE);
        web->node_count += ((meaning.read != ROLE_NONE) + (meaning.write != ROLE_NONE)) *
                           (spans.end - spans.first);
    }
    web->first_node[web->event_count] = web->node_count;
    index_map_clear(&readers.locks);
    index_map_clear(&readers.seats);
    index_map_clear(&readers.holding);
    list_clear(&readers.seat_counts);
}

/* Returns where the next part begins. Until cells are known, `cell` holds the span. */
static uint32_t add_part(struct weaver *weaver, uint32_t head, uint32_t event, uint8_t role)
{
    struct node *nodes = weaver->web->nodes;
    bool access = ROLE(role) & ALL_ACCESSES;
    struct span_range spans = weaver->spans[event];
    uint32_t width = access ? spans.end - spans.first : 1;
    uint16_t thread = weaver->web->events[event].thread;

    if (role == ROLE_NONE || !width)
        return head;
    for (uint32_t i = 0; i < width; i++) {
        nodes[head + i] = blank_node(head, event, role);
        nodes[head + i].thread = thread;
        nodes[head + i].cell = access ? spans.first + i : NO_NODE;
    }
    return head + width;
}

static void add_nodes(struct weaver *weaver)
{
    for (uint32_t i = 0, at = 0; i < weaver->web->event_count; i++) {
        at = add_part(weaver, at, i, weaver->meanings[i].before);
        at = add_part(weaver, at, i, weaver->meanings[i].read);
        at = add_part(weaver, at, i, weaver->meanings[i].write);
        at = add_part(weaver, at, i, weaver->meanings[i].after);
    }
}

/* What a span holds until an access gives it a cell. */
enum { SPAN_UNTOUCHED = NO_INDEX, SPAN_ALLOCATED = NO_INDEX - 1 };

static uint32_t cell_in(struct weaver *weaver, uint32_t *slot, uint64_t address, uint64_t size)
{
    if (*slot >= (uint32_t)SPAN_ALLOCATED) {
        struct cell cell = { address, size, *slot == (uint32_t)SPAN_ALLOCATED };

        *slot = weaver->cells->len;
        g_array_append_val(weaver->cells, cell);
    }
    return *slot;
}

static uint32_t object_cell(struct weaver *weaver, const struct event *event, uint32_t seat)
{
    uint32_t *object = index_map_entry(&weaver->objects, event_object_key(event));

    *object = MIN(*object, weaver->objects.count - 1);
    return cell_in(weaver, index_map_entry(&weaver->object_cells, pair_key(*object, seat)),
                   event->address, 0);
}

static void assign_cells(struct weaver *weaver, const uint32_t *order)
{
    struct web *web = weaver->web;
    const uint64_t *cut = weaver->cuts.at;
    g_auto(scoped_list) current = { 0 };

    list_entry(&current, weaver->cuts.count, SPAN_UNTOUCHED);
    for (uint32_t i = 0; i < web->event_count; i++) {
        const struct event *event = &web->events[order[i]];

        if (event->kind == EVENT_ALLOC) {
            struct span_range spans = cuts_within(&weaver->cuts, event->address, event->length);
            for (uint32_t span = spans.first; span < spans.end; span++)
                current.at[span] = SPAN_ALLOCATED;
        }
        for (uint32_t n = web->first_node[order[i]]; n < web->first_node[order[i] + 1]; n++) {
            uint32_t span = web->nodes[n].cell;

            if (span == NO_NODE)
                continue;
            web->nodes[n].cell =
                event_is_access(event)
                    ? cell_in(weaver, &current.at[span], cut[span], cut[span + 1] - cut[span])
                    : object_cell(weaver, event, span);
        }
    }
    index_map_clear(&weaver->objects);
    index_map_clear(&weaver->object_cells);
}

static void add_initial_writes(struct weaver *weaver)
{
    struct web *web = weaver->web;

    web->cell_count = weaver->cells->len;
    web->cells = (struct cell *)g_array_free(weaver->cells, FALSE);
    web->nodes = g_renew(struct node, web->nodes, web->node_count + web->cell_count + 1);
    for (uint32_t cell = 0; cell < web->cell_count; cell++, web->node_count++) {
        web->nodes[web->node_count] = blank_node(web->node_count, NO_EVENT, WRITE_RELAXED);
        web->nodes[web->node_count].cell = cell;
    }
}

static void add_dependency(struct weaver *weaver, const struct dependency *dependency,
                           uint32_t last_barrier)
{
    const struct trace *trace = weaver->execution->trace;
    struct web *web = weaver->web;
    bool fenced = (last_barrier != NO_EVENT && last_barrier > dependency->on) ||
                  web->events[dependency->on].order == ORDER_CONSUME;

    web_tie_events(web, dependency->on, dependency->event, (enum tie)dependency->kind);
    if (dependency->kind == DEPENDENCY_ADDRESS && fenced)
        web_tie_events(web, dependency->on, dependency->event, TIE_FENCED_ADDRESS);
    if (dependency->kind == DEPENDENCY_CONTROL && trace && trace->from_run)
        web_tie_events(web, dependency->on, dependency->event, TIE_BRANCH);
}

static void add_dependencies(struct weaver *weaver)
{
    const struct execution *execution = weaver->execution;
    g_auto(scoped_list) latest = { 0 }, barrier_before = { 0 };

    if (!execution->dependency_count)
        return;
    for (uint32_t i = 0; i < execution->count; i++) {
        const struct event *event = &execution->events[i];
        uint32_t *barrier = list_entry(&latest, event->thread, NO_EVENT);

        list_push(&barrier_before, *barrier);
        if (event->kind == EVENT_FENCE && event->fence == FENCE_RBDEP)
            *barrier = i;
    }
    for (size_t i = 0; i < execution->dependency_count; i++)
        add_dependency(weaver, &execution->dependencies[i],
                       *list_entry(&barrier_before, execution->dependencies[i].event, NO_EVENT));
}

void web_init(struct web *web, const struct execution *execution, const uint32_t *order,
              bool gaps_order)
{
    struct weaver weaver = {
        .web = web,
        .execution = execution,
        .meanings = g_new(struct meaning, execution->count + 1),
        .spans = g_new(struct span_range, execution->count + 1),
        .cells = g_array_new(FALSE, FALSE, sizeof(struct cell)),
    };

    *web = (struct web){ .events = execution->events,
                         .event_count = execution->count,
                         .first_node = g_new(uint32_t, execution->count + 1) };
    cuts_init(&weaver.cuts, execution->events, execution->count);
    count_nodes(&weaver, gaps_order);
    web->nodes = g_new(struct node, web->node_count + 1);
    add_nodes(&weaver);
    assign_cells(&weaver, order);
    add_initial_writes(&weaver);
    web_chain(web);
    add_dependencies(&weaver);
    cuts_clear(&weaver.cuts);
    g_free(weaver.meanings);
    g_free(weaver.spans);
}
