#include "replay/model/engine/role.h"

#include "trace/trace.h"

static const uint8_t load_roles[ORDER_COUNT] = {
    [ORDER_PLAIN] = READ_PLAIN,     [ORDER_RELAXED] = READ_RELAXED, [ORDER_ACQUIRE] = READ_ACQUIRE,
    [ORDER_RELEASE] = READ_RELAXED, [ORDER_ACQ_REL] = READ_ACQUIRE, [ORDER_SEQ_CST] = READ_SEQ_CST,
    [ORDER_FULL] = READ_ACQUIRE,    [ORDER_CONSUME] = READ_CONSUME,
};

static const uint8_t store_roles[ORDER_COUNT] = {
    [ORDER_PLAIN] = WRITE_PLAIN,     [ORDER_RELAXED] = WRITE_RELAXED,
    [ORDER_ACQUIRE] = WRITE_RELAXED, [ORDER_RELEASE] = WRITE_RELEASE,
    [ORDER_ACQ_REL] = WRITE_RELEASE, [ORDER_SEQ_CST] = WRITE_SEQ_CST,
    [ORDER_FULL] = WRITE_RELEASE,    [ORDER_CONSUME] = WRITE_RELAXED,
};

static const struct {
    uint8_t read, write;
} rmw_roles[ORDER_COUNT] = {
    [ORDER_PLAIN] = { READ_RMW_RELAXED, WRITE_RMW_RELAXED },
    [ORDER_RELAXED] = { READ_RMW_RELAXED, WRITE_RMW_RELAXED },
    [ORDER_ACQUIRE] = { READ_RMW_ACQUIRE, WRITE_RMW_RELAXED },
    [ORDER_RELEASE] = { READ_RMW_RELAXED, WRITE_RMW_RELEASE },
    [ORDER_ACQ_REL] = { READ_RMW_ACQUIRE, WRITE_RMW_ACQ_REL },
    [ORDER_SEQ_CST] = { READ_RMW_SEQ_CST, WRITE_RMW_SEQ_CST },
    [ORDER_FULL] = { READ_RMW_ACQUIRE, WRITE_RMW_ACQ_REL },
    [ORDER_CONSUME] = { READ_RMW_ACQUIRE, WRITE_RMW_RELAXED },
};

static const struct meaning nothing = { ROLE_NONE, ROLE_NONE, ROLE_NONE, ROLE_NONE };

static struct meaning parts(uint8_t read, uint8_t write)
{
    return (struct meaning){ ROLE_NONE, read, write, ROLE_NONE };
}

static struct meaning between(uint8_t fence, struct meaning meaning)
{
    meaning.before = meaning.after = fence;
    return meaning;
}

static struct meaning lone_fence(uint8_t role)
{
    return (struct meaning){ role, ROLE_NONE, ROLE_NONE, ROLE_NONE };
}

static struct meaning memory_parts(const struct event *event)
{
    if (event->kind == EVENT_LOAD)
        return parts(load_roles[event->order], ROLE_NONE);
    if (event->kind == EVENT_STORE && event->flags & EVENT_NONTEMPORAL)
        return parts(ROLE_NONE, WRITE_STREAMING);
    if (event->kind == EVENT_STORE)
        return parts(ROLE_NONE, store_roles[event->order]);
    return parts(rmw_roles[event->order].read, rmw_roles[event->order].write);
}

static struct meaning outside_parts(const struct event *event, uint8_t read, uint8_t write)
{
    struct meaning meaning =
        parts(event_reads(event) ? read : ROLE_NONE, event_writes(event) ? write : ROLE_NONE);

    return event->kind == EVENT_RMW ? between(ROLE_LOCKED, meaning) : meaning;
}

static struct meaning access_meaning(const struct event *event, const struct trace *trace)
{
    bool recorded = trace && trace->from_run;

    if (!event_bytes(event))
        return nothing;
    if (trace && g_array_index(trace->threads, struct trace_thread, event->thread).device)
        return outside_parts(event, READ_BY_DEVICE, WRITE_BY_DEVICE);
    if (event->flags & EVENT_IO)
        return outside_parts(event, READ_IO, WRITE_IO);

    struct meaning meaning = memory_parts(event);
    if (event->order == ORDER_FULL)
        return between(recorded ? ROLE_FENCE + FENCE_MB : ROLE_XCHG, meaning);
    if (event->kind != EVENT_RMW && event->flags & EVENT_LOCKED)
        return between(ROLE_LOCKED, meaning);
    if (event->kind == EVENT_STORE && event->order == ORDER_SEQ_CST && !recorded)
        meaning.after = ROLE_LOCKED;
    return meaning;
}

struct meaning event_meaning(const struct event *event, const struct trace *trace)
{
    /* The kernel puts a full barrier into both futex calls, on every architecture. */
    uint8_t call = event->object == SYNC_FUTEX ? ROLE_FENCE + FENCE_MB : ROLE_LOCKED;

    switch ((enum event_kind)event->kind) {
    case EVENT_LOAD:
    case EVENT_STORE:
    case EVENT_RMW:
        return access_meaning(event, trace);
    case EVENT_FENCE:
        return (struct meaning){ ROLE_FENCE + event->fence, ROLE_NONE, ROLE_NONE,
                                 event->flags & EVENT_LOCKED ? ROLE_LOCKED : ROLE_NONE };
    case EVENT_LOCK:
    case EVENT_READ_LOCK:
        return parts(READ_LOCK, WRITE_LOCK);
    case EVENT_UNLOCK:
        return between(event->object == SYNC_SPIN ? ROLE_NONE : ROLE_LOCKED,
                       parts(ROLE_NONE, WRITE_UNLOCK));
    case EVENT_POST:
        return between(call, parts(READ_RMW_RELAXED, WRITE_RMW_RELEASE));
    case EVENT_SPAWN:
    case EVENT_EXIT:
        return between(ROLE_LOCKED, parts(ROLE_NONE, WRITE_RELEASE));
    case EVENT_AWAIT:
    case EVENT_START:
    case EVENT_JOIN:
        return between(ROLE_LOCKED, parts(READ_ACQUIRE, ROLE_NONE));
    case EVENT_SLEEP:
        return lone_fence(call);
    case EVENT_MEMBARRIER:
        return lone_fence(ROLE_MEMBARRIER);
    default:
        return nothing;
    }
}
