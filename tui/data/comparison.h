/* One writer's stores in the order of their commit, beside the order in which one observer saw
 * them. A store that arrives in its turn has both on one row; a late one arrives further down, and
 * the line to it crosses those of the stores that overtook it. */
#pragma once

#include "tui/data/timeline.h"

enum { COMPARED_EVENTS = 400 };

struct comparison_row {
    const struct perceived_step *committed; /* the writer's, or NULL */
    const struct perceived_step *step;      /* the observer's, or NULL */
    int commit_row;                         /* of an arrival */
};

struct comparison {
    const struct scene *scene;
    struct perception *perception;
    enum observer_kind kind;
    guint observer, writer; /* indices into the perception's orders */
    GArray *rows;
};

/* Of the finding on show if the cursor is on it, else of the events around the cursor. */
struct comparison comparison_new(const struct timeline *timeline);
void comparison_clear(struct comparison *comparison);

/* Takes these two threads or CPUs, if both have events in the window. */
void comparison_prefer(struct comparison *comparison, uint32_t observer, uint32_t writer);

/* Takes the next observer or writer. */
void comparison_turn(struct comparison *comparison, bool writer, int direction);

static inline uint32_t comparison_party(const struct comparison *comparison, guint index)
{
    return g_array_index(comparison->perception->orders, struct perceived_order, index).observer;
}
