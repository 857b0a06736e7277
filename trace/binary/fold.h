/* Collects one thread's events and folds its spin loops. Of turns that make the same loads and
 * fences with the same results, the first and the last are kept, and each event of the first
 * counts the dropped ones in `repeats`. */
#pragma once

#include "trace/event.h"

#include <stddef.h>

enum { MAX_TURN_EVENTS = 64, FOLD_TABLE_BITS = 7 };

/* All zero is empty. */
struct folded_run {
    struct event *events;
    uint32_t count, capacity;

    uint32_t streak_start;    /* the events from here on are all loads and fences */
    uint32_t period, matched; /* the last `matched` events each equal the one `period` before */
    uint16_t last_like[1 << FOLD_TABLE_BITS];
};

/* Takes events until the run holds MAX_RUN_EVENTS. Returns how many it took. */
size_t folded_run_add(struct folded_run *run, const struct event *events, size_t count);

/* Empties the run and keeps its memory. */
void folded_run_restart(struct folded_run *run);
