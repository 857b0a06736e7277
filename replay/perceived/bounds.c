#include "replay/perceived/bounds.h"

#include "trace/index_map.h"

static bool is_supposed(const struct perceived_window *window, uint32_t load)
{
    return window->supposed && window->supposed->load == load;
}

uint32_t window_source(const struct history *history, const struct perceived_window *window,
                       uint32_t load)
{
    return is_supposed(window, load) ? window->supposed->store : history->graph->source[load];
}

static bool covers(const struct event *store, const struct event *access)
{
    return access->address - store->address < event_bytes(store);
}

/* The store whose value the observer holds after an access, and whether that is beyond doubt. */
struct holding {
    uint32_t store;
    bool proved;
};

static struct holding holding_at(const struct slots *slots, int slot)
{
    uint32_t event = slots->events[slot];

    if (!event_reads(slot_event(slots, slot)))
        return (struct holding){ event, true };
    return (struct holding){ window_source(slots->history, slots->window, event),
                             history_proves_source(slots->history, event) ||
                                 is_supposed(slots->window, event) };
}

/* The observer's accesses are given last first. */
static void narrow(const struct slots *slots, uint32_t store, int access, struct bounds *bounds)
{
    const struct history *history = slots->history;
    struct holding held = holding_at(slots, access);

    if (held.store == NO_EVENT || history->graph->rank[held.store] < history->graph->rank[store]) {
        bounds->likely.after = MAX(bounds->likely.after, access);
        /* Whoever reads a store later, and holds another value now, has not had it yet. */
        if (held.proved && (bounds->read || history_proves_overwrite(history, held.store, store)))
            bounds->proved.after = MAX(bounds->proved.after, access);
        return;
    }
    bounds->likely.by = access;
    if (held.proved &&
        (held.store == store || history_proves_overwrite(history, store, held.store))) {
        bounds->proved.by = access;
        bounds->read = held.store == store;
    }
}

static void bound_store(const struct slots *slots, int slot, const GArray *accesses,
                        struct bounds *bounds)
{
    bounds->likely = bounds->proved = (struct span){ NOT_BEFORE, NOT_BY };
    for (guint i = accesses->len; i-- > 0;) {
        int access = g_array_index(accesses, int, i);

        if (covers(slot_event(slots, slot), slot_event(slots, access)))
            narrow(slots, slots->events[slot], access, bounds);
    }
    bounds->place = MIN(MAX(slot, bounds->likely.after + 1), bounds->likely.by);
}

static bool arrives(const struct slots *slots, int slot, uint32_t observer)
{
    return event_writes(slot_event(slots, slot)) && slot_observer(slots, slot) != observer;
}

/* Moves stores within their bounds so that each writer's keep their order where they can: a
 * crossing is drawn only if the values call for one. */
static void keep_commit_order(const struct slots *slots, uint32_t observer, struct bounds *bounds,
                              int direction)
{
    struct index_map neighbours = { 0 };

    for (int slot = direction > 0 ? 0 : slots->count - 1; slot >= 0 && slot < slots->count;
         slot += direction) {
        if (!arrives(slots, slot, observer))
            continue;
        uint32_t *neighbour = index_map_entry(&neighbours, slot_observer(slots, slot));
        struct bounds *own = &bounds[slot];
        int wanted = *neighbour == NO_INDEX ? own->place : (int)*neighbour;

        if ((wanted - own->place) * direction > 0 && wanted > own->likely.after &&
            wanted <= own->likely.by)
            own->place = wanted;
        *neighbour = own->place;
    }
    index_map_clear(&neighbours);
}

/* No store of a location arrives after the one that overwrites it. */
static void keep_coherence(const struct slots *slots, const GArray *arrivals, struct bounds *bounds)
{
    struct index_map latest = { 0 };

    for (guint i = 0; i < arrivals->len; i++) {
        int slot = g_array_index(arrivals, int, i);
        uint32_t *place = index_map_entry(&latest, slot_event(slots, slot)->address);

        if (*place != NO_INDEX && (int)*place > bounds[slot].place)
            bounds[slot].place = MIN((int)*place, bounds[slot].likely.by);
        *place = bounds[slot].place;
    }
    index_map_clear(&latest);
}

static int compare_ranks(const void *a, const void *b, void *data)
{
    const struct slots *slots = data;
    const uint32_t *rank = slots->history->graph->rank;
    uint32_t first = rank[slots->events[*(const int *)a]];
    uint32_t second = rank[slots->events[*(const int *)b]];

    return (first > second) - (first < second);
}

struct bounds *bounds_for(const struct slots *slots, uint32_t observer)
{
    struct bounds *bounds = g_new0(struct bounds, slots->count + 1);
    g_autoptr(GArray) accesses = g_array_new(FALSE, FALSE, sizeof(int));
    g_autoptr(GArray) arrivals = g_array_new(FALSE, FALSE, sizeof(int));

    for (int slot = 0; slot < slots->count; slot++) {
        const struct event *event = slot_event(slots, slot);

        bounds[slot] = (struct bounds){
            .likely = { slot, slot }, .proved = { slot, slot }, .read = true, .place = slot
        };
        if (arrives(slots, slot, observer))
            g_array_append_val(arrivals, slot);
        else if (event_is_access(event) && slot_observer(slots, slot) == observer)
            g_array_append_val(accesses, slot);
    }
    for (guint i = 0; i < arrivals->len; i++) {
        int slot = g_array_index(arrivals, int, i);

        bounds[slot].read = false;
        bound_store(slots, slot, accesses, &bounds[slot]);
    }
    keep_commit_order(slots, observer, bounds, -1);
    keep_commit_order(slots, observer, bounds, +1);
    g_array_sort_with_data(arrivals, compare_ranks, (void *)slots);
    keep_coherence(slots, arrivals, bounds);
    return bounds;
}
