#include "trace/binary/stamp.h"

#include "trace/limits.h"

static inline bool make_access_sound(struct event *event)
{
    if (event->order >= ORDER_COUNT)
        return false;
    if (event->flags & EVENT_RANGE) {
        event->size = 0;
        event->value = 0;
        return event->kind != EVENT_RMW && event->length <= MAX_RANGE_BYTES;
    }
    uint64_t mask = value_mask_of(event->size);
    event->value &= mask;
    event->stored &= event->kind == EVENT_RMW ? mask : event->kind == EVENT_LOAD ? MAX_REPEATS : 0;
    return event->size >= 1 && event->size <= MAX_ACCESS_BYTES;
}

static inline bool make_sound(struct event *event)
{
    event->time &= INT64_MAX;
    if (event->address > MAX_ADDRESS)
        return false;
    if (event_is_access(event))
        return make_access_sound(event);
    event->flags &= ~EVENT_RANGE;
    event->size = MIN(event->size, MAX_ACCESS_BYTES);
    if (event->kind == EVENT_FENCE) {
        event->repeats &= MAX_REPEATS;
        return event->fence < FENCE_COUNT;
    }
    return event->kind < EVENT_KIND_COUNT && event->object < SYNC_COUNT &&
           event->length <= MAX_RANGE_BYTES;
}

static bool is_one_way(enum fence fence)
{
    return fence == FENCE_SFENCE || fence == FENCE_LFENCE || fence == FENCE_IO_WMB ||
           fence == FENCE_IO_RMB || fence == FENCE_WMB || fence == FENCE_RMB;
}

static inline void stamp_fence(struct event *event, const struct site *site)
{
    if (event->kind != EVENT_FENCE) {
        *event = gap_at(event, 0);
        event->kind = EVENT_FENCE;
    }
    event->fence = site->fence;
    if (site->kind == SITE_FENCE && !is_one_way(site->fence))
        event->flags |= EVENT_LOCKED;
}

static inline void stamp_access(struct event *event, const struct site *site)
{
    event->order = event->flags & EVENT_FAILED_CAS ? site->failure_order : site->order;
    if (site->kind == SITE_RMW || site->kind == SITE_CAS)
        event->flags |= EVENT_LOCKED;
    if (event->kind == EVENT_RMW && site->flags & SITE_SOURCE_STORE) {
        event->kind = EVENT_STORE;
        event->flags |= EVENT_LOCKED;
        event->value = event->stored;
        event->stored = 0;
    }
}

void stamp_events(const struct trace *trace, struct event *events, size_t count)
{
    for (struct event *event = events; event < events + count; event++) {
        const struct site *site = trace_site_of(trace, event);
        uint32_t index = site ? event->site : NO_SITE;

        if (!make_sound(event)) {
            *event = gap_at(event, 1);
            continue;
        }
        if (site && event->kind <= EVENT_FENCE) {
            if (site->kind == SITE_FENCE || site->kind == SITE_MARKER)
                stamp_fence(event, site);
            else if (site->kind != SITE_CALL && event_is_access(event))
                stamp_access(event, site);
        }
        event->site = index;
    }
}
