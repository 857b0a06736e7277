#include "tracer/record/limit.h"

/* More than a round is expected to bring. */
enum { HOLDING_MARGIN = 1 << 20 };

void limit_init(struct event_limit *limit, struct trace_writer *writer, uint64_t most)
{
    *limit =
        (struct event_limit){ writer, most, 0, g_array_new(FALSE, FALSE, sizeof(struct event)) };
}

void limit_clear(struct event_limit *limit)
{
    g_array_unref(limit->held);
}

static void write_events(struct event_limit *limit, const struct event *events, size_t count)
{
    if (count > 0)
        trace_writer_add_events(limit->writer, events, count);
    limit->written += count;
}

void limit_add(struct event_limit *limit, const struct event *events, size_t count)
{
    if (limit->most && (limit->held->len || limit->written + count + HOLDING_MARGIN > limit->most))
        g_array_append_vals(limit->held, events, count);
    else
        write_events(limit, events, count);
}

static void write_held(struct event_limit *limit)
{
    const struct event *held = (const struct event *)limit->held->data;

    for (size_t start = 0, end = 0; start < limit->held->len; start = end) {
        while (end < limit->held->len && held[end].thread == held[start].thread)
            end++;
        write_events(limit, held + start, end - start);
    }
    g_array_set_size(limit->held, 0);
}

bool limit_settle(struct event_limit *limit)
{
    if (limit->most && limit->written + limit->held->len > limit->most)
        return false;
    write_held(limit);
    return true;
}

static size_t count_before(const uint64_t *times, size_t count, uint64_t moment)
{
    size_t before = 0;

    for (size_t i = 0; i < count; i++)
        before += times[i] < moment;
    return before;
}

/* The latest moment before which there are no more than `room` of these times. */
static uint64_t cutting_moment(const uint64_t *times, size_t count, size_t room)
{
    uint64_t low = 0, high = 0;

    for (size_t i = 0; i < count; i++)
        high = MAX(high, times[i]);
    while (low < high) {
        uint64_t middle = high - (high - low) / 2;

        if (count_before(times, count, middle) <= room)
            low = middle;
        else
            high = middle - 1;
    }
    return low;
}

/* Times that never go back within a thread, so that any cut leaves each thread a prefix. */
static uint64_t *rising_times(const struct event *events, size_t count)
{
    g_autofree uint64_t *latest = g_new0(uint64_t, UINT16_MAX + 1);
    uint64_t *times = g_new(uint64_t, count);

    for (size_t i = 0; i < count; i++)
        times[i] = latest[events[i].thread] = MAX(latest[events[i].thread], events[i].time);
    return times;
}

static bool has_ticket(const struct event *event)
{
    return event->flags & EVENT_VERSIONED && !event_is_access(event);
}

/* Sampled times can put an acquire before its release. Tickets cannot, so a thread also ends at its
 * first ticket past one that was dropped. */
static void cut_at_ticket(GArray *events, uint32_t first_dropped)
{
    g_autofree bool *ended = g_new0(bool, UINT16_MAX + 1);
    struct event *held = (struct event *)events->data;
    guint kept = 0;

    for (guint i = 0; i < events->len; i++) {
        ended[held[i].thread] |= has_ticket(&held[i]) && held[i].version > first_dropped;
        if (!ended[held[i].thread])
            held[kept++] = held[i];
    }
    g_array_set_size(events, kept);
}

static void cut_held(struct event_limit *limit)
{
    struct event *held = (struct event *)limit->held->data;
    size_t count = limit->held->len, room = limit->most - limit->written, kept = 0;
    g_autofree uint64_t *times = rising_times(held, count);
    uint64_t moment = cutting_moment(times, count, room);
    size_t ties = room - count_before(times, count, moment);
    uint32_t first_dropped = UINT32_MAX;

    for (size_t i = 0; i < count; i++) {
        bool is_kept_tie = times[i] == moment && ties > 0;

        ties -= is_kept_tie;
        if (times[i] < moment || is_kept_tie)
            held[kept++] = held[i];
        else if (has_ticket(&held[i]))
            first_dropped = MIN(first_dropped, held[i].version);
    }
    g_array_set_size(limit->held, kept);
    cut_at_ticket(limit->held, first_dropped);
}

bool limit_finish(struct event_limit *limit)
{
    bool fits = limit_settle(limit);

    if (!fits) {
        cut_held(limit);
        write_held(limit);
    }
    return fits;
}
