/* A search or a filter, run in slices of a few milliseconds so that keys are served in between. */
#pragma once

#include "tui/data/query.h"
#include "tui/data/scene.h"

/* The events that a filter lets through, and the threads and CPUs that have any. */
struct selection {
    struct rows events;
    struct rows lanes[OBSERVE_CPUS + 1];
};

void selection_clear(struct selection *selection);

/* All zero is a scan that is not running. */
struct scan {
    const struct scene *scene;
    struct query *query;
    uint32_t position, left;
    int direction;
    struct selection selection; /* of a filter */
};

enum scan_result { SCAN_GOES_ON, SCAN_FOUND, SCAN_EXHAUSTED };

/* Looks at every position once, from the one after `from`, and wraps at the end. */
bool scan_start(struct scan *scan, const struct scene *scene, const char *text, uint32_t from,
                int direction, GError **error);
void scan_stop(struct scan *scan);

static inline bool scan_is_running(const struct scan *scan)
{
    return scan->query != NULL;
}

int scan_percent(const struct scan *scan);

/* Leaves `position` at the first match among `candidates`. */
enum scan_result scan_search(struct scan *scan, const struct rows *candidates);

/* True once `selection` is complete. */
bool scan_filter(struct scan *scan);
