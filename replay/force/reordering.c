#include "replay/force/reordering.h"

#include "replay/predict/access.h"
#include "trace/index_map.h"

enum { MOST_STORES_PASSED = 64 };

static uint32_t moved_at(const struct reordering *reordering, guint index)
{
    return g_array_index(reordering->moved, uint32_t, index);
}

static bool overlaps_moved(const struct reordering *reordering, const struct event *event)
{
    for (guint i = 0; i < reordering->moved->len; i++)
        if (accesses_overlap(event, &reordering->trace->events[moved_at(reordering, i)]))
            return true;
    return false;
}

uint32_t *reordering_order(const struct reordering *reordering)
{
    uint32_t *order = g_new(uint32_t, reordering->end - reordering->begin + 1), *next = order;
    guint skipped = 0;

    for (uint32_t at = reordering->begin; at <= reordering->end; at++) {
        for (guint i = 0; at == reordering->to && i < reordering->moved->len; i++)
            *next++ = moved_at(reordering, i);
        if (skipped < reordering->moved->len && at == moved_at(reordering, skipped))
            skipped++;
        else if (at < reordering->end)
            *next++ = at;
    }
    return order;
}

static void forget_range(struct index_map *bytes, uint64_t address, uint64_t length)
{
    for (size_t i = 0; i < bytes->capacity; i++)
        if (bytes->slots[i].used && bytes->slots[i].key - address < length)
            bytes->slots[i].index = NO_INDEX;
}

/* Follows one access in `bytes`. False if it read something else than they held. */
static bool follow(struct index_map *bytes, const struct event *event)
{
    bool agrees = true;

    if (!value_is_known(event)) {
        if (event_writes(event))
            forget_range(bytes, event->address, event_bytes(event));
        return true;
    }
    for (unsigned i = 0; i < event->size; i++) {
        uint32_t *byte = index_map_entry(bytes, event->address + i);

        agrees &=
            !event_reads(event) || *byte == NO_INDEX || *byte == (uint8_t)(event->value >> 8 * i);
        *byte = (uint8_t)(event_written_value(event) >> 8 * i);
    }
    return agrees;
}

static bool follow_if_moved(const struct reordering *reordering, struct index_map *bytes,
                            uint32_t index)
{
    const struct event *event = &reordering->trace->events[index];

    if (event->kind == EVENT_ALLOC)
        forget_range(bytes, event->address, event->length);
    return !overlaps_moved(reordering, event) || follow(bytes, event);
}

/* The first load whose value the move does not explain, or NO_EVENT. */
static uint32_t first_contradiction(struct reordering *reordering)
{
    struct index_map bytes = { 0 };
    uint32_t found = NO_EVENT;

    reordering->begin = MIN(reordering->to, moved_at(reordering, 0));
    reordering->end = MAX(reordering->to, moved_at(reordering, reordering->moved->len - 1) + 1);
    g_autofree uint32_t *order = reordering_order(reordering);
    for (uint32_t at = 0; at < reordering->begin; at++)
        follow_if_moved(reordering, &bytes, at);
    for (uint32_t at = 0; at < reordering->end - reordering->begin && found == NO_EVENT; at++)
        if (!follow_if_moved(reordering, &bytes, order[at]))
            found = order[at];
    index_map_clear(&bytes);
    return found;
}

/* A stale load goes before one store after another until its value fits; a late one, behind. */
static bool place_load(struct reordering *reordering, bool earlier)
{
    const struct trace *trace = reordering->trace;
    uint32_t at = moved_at(reordering, earlier ? 0 : reordering->moved->len - 1);
    uint16_t thread = trace->events[at].thread;

    for (int passed = 0; passed < MOST_STORES_PASSED;) {
        at += earlier ? -1 : 1;
        if (at >= trace->event_count)
            return false;
        const struct event *store = &trace->events[at];
        if (store->thread == thread || !event_writes(store) || !overlaps_moved(reordering, store))
            continue;
        reordering->to = earlier ? at : at + 1;
        if (first_contradiction(reordering) == NO_EVENT)
            return true;
        passed++;
    }
    return false;
}

/* Adds what the thread did to held bytes before it was held, and returns its next event. */
static uint32_t gather_held(struct reordering *reordering, bool holds_later_stores)
{
    const struct trace *trace = reordering->trace;
    uint32_t at = moved_at(reordering, reordering->moved->len - 1);
    uint16_t thread = trace->events[at].thread;
    uint32_t last = at;

    for (at++; at < trace->event_count; at++) {
        const struct event *event = &trace->events[at];

        if (event->thread != thread && event_is_access(event))
            break;
        if (event->thread != thread)
            continue;
        if ((holds_later_stores && event_writes(event)) || overlaps_moved(reordering, event))
            g_array_append_val(reordering->moved, at);
        last = at;
    }
    return MIN(trace->next[last], trace->event_count);
}

/* The stores landed before their thread's next event, or before the first load that saw them. */
static bool place_stores(struct reordering *reordering, bool holds_later_stores)
{
    reordering->to = gather_held(reordering, holds_later_stores);
    uint32_t saw_them = first_contradiction(reordering);

    if (saw_them == NO_EVENT)
        return true;
    reordering->to = saw_them;
    return saw_them > moved_at(reordering, reordering->moved->len - 1) &&
           first_contradiction(reordering) == NO_EVENT;
}

bool reordering_find(const struct trace *forced, const struct plan *plan, struct reordering *out)
{
    bool stores = plan->mode == STEER_LATE_STORE;

    *out = (struct reordering){ forced, g_array_new(FALSE, FALSE, sizeof(uint32_t)), 0, 0, 0 };
    for (uint32_t i = 0; i < forced->event_count; i++) {
        const struct event *event = &forced->events[i];

        if (event->flags & EVENT_FORCED &&
            (stores ? event_writes(event) : event->kind == EVENT_LOAD))
            g_array_append_val(out->moved, i);
    }
    if (out->moved->len == 0)
        return false;
    return stores ? place_stores(out, plan->holds_later_stores)
                  : place_load(out, plan->mode == STEER_STALE_LOAD);
}

void reordering_clear(struct reordering *reordering)
{
    g_array_unref(reordering->moved);
}

bool value_in_order(const struct trace *trace, uint32_t load, uint64_t *value)
{
    const struct event *wanted = &trace->events[load];
    struct index_map bytes = { 0 };
    bool known = value_is_known(wanted);

    /* The loads of a forced run tell nothing once a store has been held back from them. */
    for (uint32_t at = 0; at < load; at++) {
        const struct event *event = &trace->events[at];

        if (accesses_overlap(event, wanted) &&
            (event_writes(event) || index_map_get(&bytes, event->address) == NO_INDEX))
            follow(&bytes, event);
    }
    *value = 0;
    for (unsigned i = 0; known && i < wanted->size; i++) {
        uint32_t byte = index_map_get(&bytes, wanted->address + i);

        known = byte != NO_INDEX;
        *value |= (uint64_t)(uint8_t)byte << 8 * i;
    }
    index_map_clear(&bytes);
    return known;
}
