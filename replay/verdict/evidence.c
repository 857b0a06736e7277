#include "replay/verdict/evidence.h"

/* How long after its last trap a thread that the recording lost sight of is still suspected. */
#define LINGER_NANOSECONDS 20000000

struct spell {
    int64_t from, to;
};

GArray *blind_spells(const struct puzzle *puzzle)
{
    const struct trace *trace = puzzle->trace;
    GArray *spells = g_array_new(FALSE, FALSE, sizeof(struct spell));

    for (uint32_t i = 0; i < trace->event_count; i++) {
        const struct event *event = &trace->events[i];
        uint32_t next = trace->next[i];
        struct spell spell = { (int64_t)event->time, (int64_t)event->time + LINGER_NANOSECONDS };

        if (event->kind == EVENT_GAP)
            spell =
                (struct spell){ puzzle->not_before[i],
                                next == NO_EVENT ? INT64_MAX : (int64_t)trace->events[next].time };
        else if (next != NO_EVENT || event->kind > EVENT_READ_LOCK || !event->time)
            continue;
        if (event->kind == EVENT_GAP || trace->ending.kind == ENDING_DETACHED ||
            trace->caveats->len)
            g_array_append_val(spells, spell);
    }
    return spells;
}

/* The processor reorders only a store with what follows it, and a trap between them stops that. */
static bool could_be_reordered(const struct puzzle *puzzle, uint32_t first, uint32_t second)
{
    const struct event *events = puzzle->trace->events;

    for (uint32_t e = first; e != second && events[e].time == events[second].time;
         e = puzzle->trace->next[e])
        if (events[e].kind == EVENT_STORE &&
            (events[second].kind == EVENT_LOAD ||
             (events[e].flags | events[second].flags) & EVENT_NONTEMPORAL))
            return events[first].address != events[second].address;
    return false;
}

bool cycle_is_credible(const struct puzzle *puzzle, const GArray *blind, const struct cycle *cycle)
{
    const struct cycle_step *steps = (const struct cycle_step *)cycle->steps->data;
    struct spell during = { INT64_MAX, 0 };
    bool reordered = false;

    for (guint i = 0; i < cycle->steps->len; i++) {
        uint32_t event = steps[i].event, next = steps[(i + 1) % cycle->steps->len].event;

        reordered |= steps[i].edge == EDGE_PO && could_be_reordered(puzzle, event, next);
        during.from = MIN(during.from, puzzle->not_before[event]);
        during.to = MAX(during.to, (int64_t)puzzle->trace->events[event].time);
    }
    for (guint i = 0; reordered && i < blind->len; i++) {
        struct spell spell = g_array_index(blind, struct spell, i);

        if (spell.from < during.to && during.from < spell.to)
            return false;
    }
    return reordered;
}
