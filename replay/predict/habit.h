/* What the loads of each line did over the whole recording. One load shows little of what its
 * value is for; a line's habit tells a wait from a read of data, or the end of a sequence lock. */
#pragma once

#include "replay/predict/sequel.h"

enum {
    SMALL_VALUES = 4, /* flags and states, for which the value alone decides what follows */
    CLEAR_MAJORITY = 8,
};

#define SEQUEL_BIT(sequel) (1U << (sequel))

/* How the loads at one position of the source behaved. */
struct habit {
    uint32_t count;
    uint32_t unlike_first; /* how many differ from the first in place or value */
    uint32_t first_load, last_load, last_closing;
    uint32_t left_on_change, looped_on_change;
    uint32_t waits_ended, ended_by_others; /* the latter, though this load saw nothing new */
    uint32_t studied, closed, bracketed;   /* how many closed a sequence lock, or lay within one */
    uint8_t sequels, sequels_by_value[SMALL_VALUES];
    bool closed_unchanged;    /* as a sequence lock must, for its reader to get anywhere */
    bool saw_large, saw_fall; /* a value past the small ones; one below the last that was stored */
    bool slept_on_it;         /* as a futex */
};

struct habits {
    const struct graph *graph;
    const struct sequels *sequels;
    struct habit *all; /* by position, or for plain loads by site */
    uint8_t *was_read; /* a bit for each store */
};

struct habits *habits_new(const struct graph *graph, const struct sequels *sequels);
void habits_free(struct habits *habits);

struct habit *habit_of(const struct habits *habits, uint32_t load);

/* If the load is the second look at a sequence counter, the first; else NO_EVENT. */
uint32_t sequence_lock_opening(const struct habits *habits, uint32_t load);

bool reads_under_sequence_lock(const struct habits *habits, const struct habit *habit);
