#include "tui/data/scan.h"

enum { SLICE_US = 6000, EVENTS_PER_CLOCK_READING = 128 };

void selection_clear(struct selection *selection)
{
    rows_clear(&selection->events);
    for (size_t kind = 0; kind < G_N_ELEMENTS(selection->lanes); kind++)
        rows_clear(&selection->lanes[kind]);
}

bool scan_start(struct scan *scan, const struct scene *scene, const char *text, uint32_t from,
                int direction, GError **error)
{
    scan_stop(scan);
    *scan = (struct scan){ .scene = scene,
                           .query = query_new(scene->trace, text, error),
                           .position = from,
                           .left = scene->trace->event_count,
                           .direction = direction };
    return scan->query != NULL;
}

void scan_stop(struct scan *scan)
{
    query_free(scan->query);
    selection_clear(&scan->selection);
    *scan = (struct scan){ 0 };
}

int scan_percent(const struct scan *scan)
{
    uint64_t total = scan->scene->trace->event_count;

    return total ? (int)((total - scan->left) * 100 / total) : 0;
}

/* Moves to the next position; false when there is none, or the slice is used up. */
static bool advance(struct scan *scan, gint64 deadline)
{
    uint32_t last = scan->scene->trace->event_count - 1;

    if (scan->left == 0 ||
        (scan->left % EVENTS_PER_CLOCK_READING == 0 && g_get_monotonic_time() > deadline))
        return false;
    scan->left--;
    if (scan->direction > 0)
        scan->position = scan->position >= last ? 0 : scan->position + 1;
    else
        scan->position = MIN(scan->position - 1, last);
    return true;
}

enum scan_result scan_search(struct scan *scan, const struct rows *candidates)
{
    gint64 deadline = g_get_monotonic_time() + SLICE_US;

    while (advance(scan, deadline))
        if (rows_has(candidates, scan->position) &&
            query_matches(scan->query, scene_event_at(scan->scene, scan->position)))
            return SCAN_FOUND;
    return scan->left > 0 ? SCAN_GOES_ON : SCAN_EXHAUSTED;
}

bool scan_filter(struct scan *scan)
{
    const struct trace *trace = scan->scene->trace;
    struct selection *selection = &scan->selection;
    gint64 deadline = g_get_monotonic_time() + SLICE_US;

    if (!selection->events.words)
        *selection = (struct selection){ rows_new(trace->event_count, false),
                                         { rows_new(UINT16_MAX + 1, false),
                                           rows_new(UINT16_MAX + 1, false) } };
    while (advance(scan, deadline)) {
        uint32_t index = scene_event_at(scan->scene, scan->position);
        const struct event *event = &trace->events[index];

        if (!query_matches(scan->query, index))
            continue;
        rows_show(&selection->events, scan->position);
        rows_show(&selection->lanes[OBSERVE_THREADS], event->thread);
        rows_show(&selection->lanes[OBSERVE_CPUS], event->cpu);
    }
    return scan->left == 0;
}
