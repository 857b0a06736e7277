#include "replay/perceived/bounds.h"

#include "trace/names.h"

/* One observer while its order is being made. */
struct observer {
    uint32_t id;
    struct bounds *bounds;
    struct perceived_step *steps; /* by slot */
};

struct builder {
    struct slots slots;
    GArray *observers; /* struct observer */
    GArray *stores;    /* int: their slots */
    GArray *conflicts;
};

static int compare_numbers(const void *a, const void *b)
{
    uint32_t first = *(const uint32_t *)a, second = *(const uint32_t *)b;

    return (first > second) - (first < second);
}

static void sort_distinct(GArray *numbers)
{
    uint32_t *number = (uint32_t *)numbers->data;
    guint kept = 0;

    g_array_sort(numbers, compare_numbers);
    for (guint i = 0; i < numbers->len; i++)
        if (kept == 0 || number[kept - 1] != number[i])
            number[kept++] = number[i];
    g_array_set_size(numbers, kept);
}

static void add_position(GArray *positions, const struct history *history, uint32_t event)
{
    if (event == NO_EVENT)
        return;
    uint32_t position = history_position_of(history, event);
    g_array_append_val(positions, position);
}

static GArray *complete_window(const struct history *history, const struct perceived_window *window)
{
    const struct trace *trace = history->graph->trace;
    GArray *events = g_array_new(FALSE, FALSE, sizeof(uint32_t));

    for (size_t i = 0; i < window->count; i++) {
        uint32_t event = window->events[i];

        add_position(events, history, event);
        if (!event_reads(&trace->events[event]))
            continue;
        uint32_t missed = history->overwriter[event];
        add_position(events, history, window_source(history, window, event));
        if (missed != NO_EVENT &&
            history_position_of(history, missed) < history_position_of(history, event))
            add_position(events, history, missed);
    }
    sort_distinct(events);
    for (guint i = 0; i < events->len; i++)
        g_array_index(events, uint32_t, i) =
            history_event_at(history, g_array_index(events, uint32_t, i));
    return events;
}

static struct perceived_step new_step(const struct slots *slots, const struct observer *observer,
                                      int slot)
{
    const struct bounds *bounds = &observer->bounds[slot];
    struct perceived_step step = {
        .event = slots->events[slot],
        .arrival = slot_observer(slots, slot) != observer->id,
        .after = NO_EVENT,
        .by = NO_EVENT,
        .follows = NO_EVENT,
        .partner = NO_EVENT,
    };

    if (step.arrival && bounds->proved.after != NOT_BEFORE)
        step.after = slots->events[bounds->proved.after];
    if (step.arrival && bounds->proved.by != NOT_BY)
        step.by = slots->events[bounds->proved.by];
    step.read = step.arrival && bounds->read;
    return step;
}

static void add_observers(struct builder *builder)
{
    const struct slots *slots = &builder->slots;
    g_autoptr(GArray) ids = g_array_new(FALSE, FALSE, sizeof(uint32_t));

    for (int slot = 0; slot < slots->count; slot++) {
        uint32_t id = slot_observer(slots, slot);

        g_array_append_val(ids, id);
        if (event_writes(slot_event(slots, slot)))
            g_array_append_val(builder->stores, slot);
    }
    sort_distinct(ids);
    for (guint i = 0; i < ids->len; i++) {
        struct observer observer = { .id = g_array_index(ids, uint32_t, i) };

        observer.bounds = bounds_for(slots, observer.id);
        observer.steps = g_new(struct perceived_step, slots->count);
        for (int slot = 0; slot < slots->count; slot++)
            observer.steps[slot] = new_step(slots, &observer, slot);
        g_array_append_val(builder->observers, observer);
    }
}

static void mark_step(struct perceived_step *step, enum perceived_mark mark, uint32_t partner,
                      bool overtaken, uint32_t dissenter)
{
    if (step->mark != MARK_NONE)
        return;
    step->mark = mark;
    step->partner = partner;
    step->overtaken = overtaken;
    step->dissenter = dissenter;
}

static void mark_pair(struct observer *observer, int first, int second, enum perceived_mark mark,
                      uint32_t other)
{
    mark_step(&observer->steps[first], mark, observer->steps[second].event, false, other);
    mark_step(&observer->steps[second], mark, observer->steps[first].event, true, other);
}

static struct observer *find_dissenter(const struct builder *builder, const struct observer *from,
                                       int first, int second)
{
    for (guint i = 0; i < builder->observers->len; i++) {
        struct observer *other = &g_array_index(builder->observers, struct observer, i);

        if (other != from && bounds_prove_order(other->bounds, second, first))
            return other;
    }
    return NULL;
}

/* The observer saw `first` before `second`, against the order of the window. */
static bool note_conflict(struct builder *builder, struct observer *observer, int first, int second)
{
    const struct slots *slots = &builder->slots;
    struct perceived_conflict conflict = {
        .mark = MARK_CROSSING,
        .observer = observer->id,
        .other = slot_observer(slots, first),
        .first = slots->events[first],
        .second = slots->events[second],
    };

    if (slot_observer(slots, second) != conflict.other) {
        struct observer *dissenter = find_dissenter(builder, observer, first, second);

        if (!dissenter)
            return false;
        conflict.mark = MARK_DISAGREEMENT;
        conflict.other = dissenter->id;
        mark_pair(dissenter, second, first, MARK_DISAGREEMENT, observer->id);
    }
    mark_pair(observer, first, second, conflict.mark, conflict.other);
    g_array_append_val(builder->conflicts, conflict);
    return true;
}

/* Of two observers that disagree, one goes against the window's order; so only such pairs are
 * looked at, and each late store is reported once. */
static void relate_stores(struct builder *builder, struct observer *observer)
{
    const int *stores = (const int *)builder->stores->data;

    for (guint i = 0; i < builder->stores->len; i++) {
        int second = stores[i], nearest = -1;
        bool reported = false;

        if (observer->bounds[second].proved.after == NOT_BEFORE)
            continue;
        for (guint j = 0; j < builder->stores->len; j++) {
            int first = stores[j];

            if (!bounds_prove_order(observer->bounds, first, second))
                continue;
            if (nearest < 0 ||
                observer->bounds[first].proved.by > observer->bounds[nearest].proved.by)
                nearest = first;
            if (first > second && !reported)
                reported = note_conflict(builder, observer, first, second);
        }
        if (nearest >= 0 && observer->steps[second].arrival)
            observer->steps[second].follows = builder->slots.events[nearest];
    }
}

struct placed_step {
    int slot, place;
    bool own;
    uint32_t rank;
};

static int compare_places(const void *a, const void *b)
{
    const struct placed_step *first = a, *second = b;

    if (first->place != second->place)
        return first->place - second->place;
    if (first->own != second->own)
        return first->own - second->own;
    return compare_numbers(&first->rank, &second->rank);
}

static struct perceived_order order_steps(const struct slots *slots,
                                          const struct observer *observer)
{
    g_autoptr(GArray) placed = g_array_new(FALSE, FALSE, sizeof(struct placed_step));
    struct perceived_order order = { observer->id,
                                     g_array_new(FALSE, FALSE, sizeof(struct perceived_step)) };

    for (int slot = 0; slot < slots->count; slot++) {
        struct placed_step step = { slot, observer->bounds[slot].place,
                                    !observer->steps[slot].arrival,
                                    slots->history->graph->rank[slots->events[slot]] };

        if (step.own || event_writes(slot_event(slots, slot)))
            g_array_append_val(placed, step);
    }
    g_array_sort(placed, compare_places);
    for (guint i = 0; i < placed->len; i++)
        g_array_append_val(order.steps,
                           observer->steps[g_array_index(placed, struct placed_step, i).slot]);
    return order;
}

struct perception *perception_build(const struct history *history,
                                    const struct perceived_window *window)
{
    struct perception *perception = g_new0(struct perception, 1);
    g_autoptr(GArray) observers = g_array_new(FALSE, FALSE, sizeof(struct observer));
    g_autoptr(GArray) stores = g_array_new(FALSE, FALSE, sizeof(int));

    perception->events = complete_window(history, window);
    perception->orders = g_array_new(FALSE, FALSE, sizeof(struct perceived_order));
    perception->conflicts = g_array_new(FALSE, FALSE, sizeof(struct perceived_conflict));
    struct builder builder = {
        .slots = { history, window, (uint32_t *)perception->events->data, perception->events->len },
        .observers = observers,
        .stores = stores,
        .conflicts = perception->conflicts,
    };
    add_observers(&builder);
    for (guint i = 0; i < observers->len; i++)
        relate_stores(&builder, &g_array_index(observers, struct observer, i));
    for (guint i = 0; i < observers->len; i++) {
        struct observer *observer = &g_array_index(observers, struct observer, i);
        struct perceived_order order = order_steps(&builder.slots, observer);

        g_array_append_val(perception->orders, order);
        g_free(observer->bounds);
        g_free(observer->steps);
    }
    return perception;
}

struct perception *perception_of_span(const struct history *history, uint32_t first, uint32_t count,
                                      enum observer_kind observers)
{
    uint32_t total = history->graph->trace->event_count;
    struct perceived_window window = { .count = first < total ? MIN(count, total - first) : 0,
                                       .observers = observers };
    g_autofree uint32_t *events = g_new(uint32_t, window.count + 1);

    for (size_t i = 0; i < window.count; i++)
        events[i] = history_event_at(history, first + i);
    window.events = events;
    return perception_build(history, &window);
}

void perception_free(struct perception *perception)
{
    if (!perception)
        return;
    for (guint i = 0; i < perception->orders->len; i++)
        g_array_unref(g_array_index(perception->orders, struct perceived_order, i).steps);
    g_array_unref(perception->events);
    g_array_unref(perception->orders);
    g_array_unref(perception->conflicts);
    g_free(perception);
}

uint32_t perceived_next_anomaly(const struct history *history, uint32_t from)
{
    const struct graph *graph = history->graph;

    for (uint32_t position = from; position < graph->trace->event_count; position++) {
        uint32_t event = history_event_at(history, position);
        uint32_t previous = graph->trace->previous[event];

        if (previous != NO_EVENT && graph->rank[event] < graph->rank[previous])
            return position;
    }
    return NO_EVENT;
}

char *observer_name(const struct trace *trace, enum observer_kind kind, uint32_t observer)
{
    return kind == OBSERVE_CPUS ? g_strdup_printf("CPU %u", observer)
                                : trace_thread_name(trace, observer);
}

char *perceived_store_text(const struct trace *trace, uint32_t store)
{
    const struct event *event = &trace->events[store];
    g_autofree char *location = trace_location_name(trace, store);

    if (event->flags & EVENT_RANGE)
        return g_strdup_printf("%s (%" G_GUINT64_FORMAT " bytes)", location, event->length);
    g_autofree char *value = trace_value_name(trace, store, event_written_value(event));
    return g_strdup_printf("%s = %s", location, value);
}

char *perceived_conflict_text(const struct trace *trace, enum observer_kind kind,
                              const struct perceived_conflict *conflict)
{
    g_autofree char *observer = observer_name(trace, kind, conflict->observer);
    g_autofree char *other = observer_name(trace, kind, conflict->other);
    g_autofree char *first = perceived_store_text(trace, conflict->first);
    g_autofree char *second = perceived_store_text(trace, conflict->second);

    return g_strdup_printf("%s saw %s before %s, but %s %s them the other way round.", observer,
                           first, second, other,
                           conflict->mark == MARK_CROSSING ? "committed" : "saw");
}
