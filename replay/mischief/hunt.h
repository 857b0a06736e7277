/* The state of the one pass over a recording, and what its detectors share. */
#pragma once

#include "replay/verdict/observed.h"
#include "trace/index_map.h"

struct hunt {
    const struct graph *graph;
    const struct trace *trace;
    struct observer observer;
    /* For each thread, one more than the highest rank among the other threads' events that it has
     * seen the effect of. */
    uint32_t *heard;
    struct index_map releases; /* a synchronisation object to its last release */
    struct index_map hoisted;  /* an address to the last hoisted load of it */
    uint64_t *changed_bits;    /* for each site, those of an aligned word that it has changed */
    GArray *merges;            /* struct merge */
};

/* Two updates of one word that nothing ordered. */
struct merge {
    uint32_t earlier, later;
};

/* Each is called for an access before the thread hears what that access read. */
void hunt_hoisted_load(struct hunt *hunt, uint32_t event);
void hunt_early_store(struct hunt *hunt, uint32_t load);
void hunt_torn_access(struct hunt *hunt, uint32_t load);
void hunt_merged_bits(struct hunt *hunt, uint32_t store);

/* Called at the end, when it is known which bits each site changes. */
void report_merged_bits(struct hunt *hunt);

static inline bool has_site_flag(const struct hunt *hunt, uint32_t event, uint32_t flags)
{
    const struct site *site = trace_site_of(hunt->trace, &hunt->trace->events[event]);

    return site && site->flags & flags;
}

static inline bool accesses_overlap(const struct event *a, const struct event *b)
{
    return a->address < b->address + event_bytes(b) && b->address < a->address + event_bytes(a);
}

/* Whether two events belong to different threads, or to a thread and its signal handler. */
bool run_apart(const struct hunt *hunt, uint32_t a, uint32_t b);

/* Whether nothing can have ordered `event` after `earlier`, which ran apart from it. */
bool is_unordered(const struct hunt *hunt, uint32_t earlier, uint32_t event);

/* Whether the thread goes on to check that what it read still holds, as the reader of a sequence
 * lock or the loop around a compare-and-swap does. */
bool is_validated(const struct hunt *hunt, uint32_t load, uint32_t store);
