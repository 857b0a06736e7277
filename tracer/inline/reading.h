/* One pass over a thread's log. */
#pragma once

#include "tracer/inline/state.h"

struct reading {
    struct inline_state *state;
    struct logged_thread *thread;
    struct event *next; /* in the state's batch, which has room for a call's events */
};

struct record {
    const uint64_t *words; /* after the first two */
    uint64_t address;
    uint32_t site, version;
    uint64_t type, size, flags; /* wide, or the compiler packs them by way of memory */
};

static inline uint16_t event_flags(uint8_t flags)
{
    if (G_LIKELY(flags == RECORD_VERSIONED))
        return EVENT_VERSIONED;
    return (flags & RECORD_VERSIONED ? EVENT_VERSIONED : 0) |
           (flags & RECORD_CONTINUED ? EVENT_CONTINUED : 0) |
           (flags & RECORD_FAILED ? EVENT_FAILED_CAS : 0) |
           (flags & RECORD_NONTEMPORAL ? EVENT_NONTEMPORAL : 0) |
           (flags & RECORD_IN_SIGNAL ? EVENT_IN_SIGNAL : 0) |
           (flags & RECORD_FORCED ? EVENT_FORCED : 0);
}

static inline struct event *add_event(struct reading *reading, enum event_kind kind,
                                      struct record record)
{
    const struct event *model = &reading->thread->model;
    uint32_t site = site_table_number(&reading->state->sites, record.site);

    *reading->next = (struct event){
        .time = model->time,
        .address = record.address,
        .site = site,
        .version = record.version,
        .thread = model->thread,
        .cpu = model->cpu,
        .flags = event_flags(record.flags),
        .size = record.size,
        .kind = kind,
    };
    return reading->next++;
}

static inline void add_gap(struct reading *reading, uint64_t lost)
{
    struct event *gap = reading->next++;

    *gap = reading->thread->model;
    gap->kind = EVENT_GAP;
    gap->length = lost;
}

/* call_reader.c: a RECORD_CALL or RECORD_RETURN whose site and size have been checked. */
void read_call(struct reading *reading, const struct record *record);
