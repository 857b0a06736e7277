#include "tracer/uprobe/backlog.h"

enum {
    /* A writer may lose its processor between its store and its trap. */
    HOLD_NANOSECONDS = 250 * 1000 * 1000,
    HANDOVER_EVENTS = 256,
};

struct held {
    struct event event;
    struct interval interval;
    uint64_t latest; /* `until` of this or any entry before it */
    bool peeked;
};

struct backlog {
    GArray *held;
    unsigned released; /* entries at the front that the recorder already has */
};

struct backlog *backlog_new(void)
{
    struct backlog *backlog = g_new0(struct backlog, 1);

    backlog->held = g_array_new(false, false, sizeof(struct held));
    return backlog;
}

void backlog_free(struct backlog *backlog)
{
    g_array_unref(backlog->held);
    g_free(backlog);
}

static bool spoils(const struct held *write, const struct held *peek)
{
    const struct event *written = &write->event, *read = &peek->event;

    return peek->peeked && event_writes(written) && written->thread != read->thread &&
           written->address < read->address + event_bytes(read) &&
           read->address < written->address + event_bytes(written) &&
           write->interval.since < peek->interval.until &&
           peek->interval.since < write->interval.until;
}

static bool share_trap(const struct held *one, const struct held *other)
{
    return one->event.thread == other->event.thread && one->event.time == other->event.time;
}

/* The events of one trap stand together. */
static void doubt_trap_of(struct held *spoilt, struct held *first, const struct held *end)
{
    struct held *held = spoilt;

    while (held > first && share_trap(held - 1, spoilt))
        held--;
    for (; held < end && share_trap(held, spoilt); held++)
        if (held->peeked)
            held->event.flags |= EVENT_UNSURE;
}

static bool follows_doubt(const struct held *first, const struct held *added)
{
    for (const struct held *held = added; held-- > first && share_trap(held, added);)
        if (held->peeked)
            return held->event.flags & EVENT_UNSURE;
    return false;
}

/* Looks back only as far as the thread's previous trap: as a rule, at a few entries. */
static void compare_with_others(struct held *first, struct held *added)
{
    if (added->peeked && follows_doubt(first, added))
        added->event.flags |= EVENT_UNSURE;
    for (struct held *other = added; other > first && (--other)->latest > added->interval.since;) {
        if (spoils(added, other))
            doubt_trap_of(other, first, added);
        if (spoils(other, added))
            doubt_trap_of(added, first, added + 1);
    }
}

void backlog_add(struct backlog *backlog, const struct event *events, size_t count,
                 struct interval interval, bool peeked)
{
    GArray *all = backlog->held;

    for (size_t i = 0; i < count; i++) {
        uint64_t latest = all->len ? g_array_index(all, struct held, all->len - 1).latest : 0;
        struct held held = { events[i], interval, MAX(latest, interval.until),
                             peeked && event_is_access(&events[i]) };

        g_array_append_val(all, held);
        if (held.peeked || event_writes(&held.event))
            compare_with_others(&g_array_index(all, struct held, backlog->released),
                                &g_array_index(all, struct held, all->len - 1));
    }
}

size_t backlog_release(struct backlog *backlog, struct recorder *recorder, uint64_t now)
{
    const struct held *held = (const struct held *)backlog->held->data;
    struct event batch[HANDOVER_EVENTS];
    unsigned next = backlog->released, count = 0;
    size_t total;

    for (; next < backlog->held->len && held[next].latest + HOLD_NANOSECONDS < now; next++) {
        if (count == HANDOVER_EVENTS || (count && batch[0].thread != held[next].event.thread)) {
            recorder_add_events(recorder, batch, count);
            count = 0;
        }
        batch[count++] = held[next].event;
    }
    if (count)
        recorder_add_events(recorder, batch, count);
    total = next - backlog->released;
    backlog->released = next;
    if (next > backlog->held->len / 2) {
        g_array_remove_range(backlog->held, 0, next);
        backlog->released = 0;
    }
    return total;
}
