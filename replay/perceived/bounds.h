/* When each store of a window can have reached one observer. Events are given by their slot: the
 * place in the window. */
#pragma once

#include "replay/perceived/perceived.h"

#define NOT_BEFORE (-1)
#define NOT_BY     INT32_MAX

struct slots {
    const struct history *history;
    const struct perceived_window *window;
    const uint32_t *events;
    int count;
};

/* The store arrived after slot `after` and before slot `by`. */
struct span {
    int after, by;
};

struct bounds {
    struct span likely; /* if the graph chose every load's store rightly */
    struct span proved; /* whatever it chose */
    bool read;          /* the access at `proved.by` returned the store's value */
    int place;          /* it is shown before this slot */
};

static inline const struct event *slot_event(const struct slots *slots, int slot)
{
    return &slots->history->graph->trace->events[slots->events[slot]];
}

static inline uint32_t slot_observer(const struct slots *slots, int slot)
{
    return observer_of(slot_event(slots, slot), slots->window->observers);
}

/* The store that a load or an rmw of the window reads. */
uint32_t window_source(const struct history *history, const struct perceived_window *window,
                       uint32_t load);

/* One entry a slot, set for the stores. The caller frees it. */
struct bounds *bounds_for(const struct slots *slots, uint32_t observer);

/* Whether the observer of `bounds` is proved to have seen store `first` before store `second`. */
static inline bool bounds_prove_order(const struct bounds *bounds, int first, int second)
{
    return first != second && bounds[first].read &&
           bounds[first].proved.by <= bounds[second].proved.after;
}
