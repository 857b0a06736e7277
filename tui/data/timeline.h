/* Which rows and lanes the timeline has, where its cursor is, and which lines are in view. */
#pragma once

#include "tui/data/focus.h"
#include "tui/data/scan.h"

struct timeline {
    const struct scene *scene;
    struct selection selection; /* all zero without a filter */
    struct focus *focus;        /* or NULL */
    bool unfolded;
    int context; /* how many rows between two of the focus's are worth showing */

    struct rows candidates; /* after filtering and folding spins */
    struct rows shown;      /* and without the long stretches inside the focus */
    uint32_t cursor, top;   /* positions; NO_EVENT if no row is shown */
    bool following;         /* the cursor stays on the last row as the trace grows */

    enum observer_kind lanes_by;
    GArray *lanes;   /* uint32_t: threads or CPUs, the focus's first */
    int focus_lanes; /* how many those are */
    int first_lane;  /* the leftmost in view */

    /* Wishes for the next drawing, which knows the size of the window. */
    uint32_t frame_first, frame_last;
    bool reveal_lane;
};

enum line_kind {
    LINE_ELISION,   /* rows are left out above this one */
    LINE_MIGRATION, /* its thread was on another CPU before */
    LINE_SWITCH,    /* its CPU ran another thread before */
    LINE_MISSING,   /* nothing orders it after an earlier access of the focus */
    LINE_EVENT,
    LINE_ENDING, /* how the program ended */
    LINE_KIND_COUNT
};

struct line {
    enum line_kind kind;
    uint32_t position; /* of the row that it belongs to */
};

/* Drops the filter's result and the focus, which are about the old scene. */
void timeline_show(struct timeline *timeline, const struct scene *scene, uint32_t cursor);
void timeline_clear(struct timeline *timeline);

/* Call it after changing the selection, the folding or the kind of lane. */
void timeline_rebuild(struct timeline *timeline);

/* Takes `focus` over, and goes there. NULL leaves the present one. */
void timeline_focus(struct timeline *timeline, struct focus *focus);

/* The event at the cursor, or NO_EVENT. */
uint32_t timeline_event(const struct timeline *timeline);

/* The row `count` rows away, or as far as there are any. */
uint32_t timeline_row_from(const struct timeline *timeline, uint32_t position, int count);

/* Brings the row into view, even if a filter hides it. */
void timeline_jump(struct timeline *timeline, uint32_t position);

/* Scrolls as needed, and returns the lines (struct line) that fill `height`. */
GArray *timeline_lay_out(struct timeline *timeline, int height);

/* The most lines that the focus takes. */
int timeline_focus_height(const struct timeline *timeline, int most);

/* The index in `lanes` of an event's lane, or -1. */
int timeline_lane_of(const struct timeline *timeline, uint32_t event);

/* A trace that is not finished has such a gap as each thread's last event. */
static inline bool ends_in_open_gap(const struct trace *trace, uint32_t event)
{
    return trace->events[event].kind == EVENT_GAP && trace->events[event].length == 0 &&
           trace->next[event] == NO_EVENT;
}
