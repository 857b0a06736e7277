/* How prediction sees an event: which memory it touches and what it orders. */
#pragma once

#include "trace/trace.h"

/* Only the start of a long copy is followed: a missing barrier shows there as well as anywhere. */
enum { FOLLOWED_BYTES = 4096, WORD_BYTES = 8 };

static inline uint64_t access_end(const struct event *event)
{
    return event->address + MIN(event_bytes(event), FOLLOWED_BYTES);
}

static inline uint64_t access_first_word(const struct event *event)
{
    return event->address & ~(uint64_t)(WORD_BYTES - 1);
}

/* Which bytes of the aligned word at `word` the access touches. */
static inline uint8_t access_mask(const struct event *event, uint64_t word)
{
    uint64_t from = event->address > word ? event->address - word : 0;
    uint64_t to = MIN(access_end(event) - word, WORD_BYTES);

    return (uint8_t)((1U << to) - (1U << from));
}

static inline bool accesses_overlap(const struct event *a, const struct event *b)
{
    return event_is_access(a) && event_is_access(b) && a->address < access_end(b) &&
           b->address < access_end(a);
}

static inline bool accesses_conflict(const struct event *a, const struct event *b)
{
    return (event_writes(a) || event_writes(b)) && accesses_overlap(a, b);
}

static inline bool event_is_futex_wait(const struct event *event)
{
    return event->kind == EVENT_SLEEP && event->object == SYNC_FUTEX;
}

/* Before it lets a thread sleep, the kernel loads the futex word behind a full barrier. That may
 * be the only look that the thread takes after it has said that it will wait. */
static inline struct event event_as_access(const struct event *event)
{
    struct event look = *event;

    if (!event_is_futex_wait(event))
        return look;
    look.kind = EVENT_LOAD;
    look.order = ORDER_FULL;
    look.size = sizeof(uint32_t);
    look.flags |= EVENT_LOCKED;
    look.repeats = 0;
    return look;
}

static inline bool value_is_known(const struct event *event)
{
    return !(event->flags & (EVENT_UNSURE | EVENT_RANGE));
}

static inline bool order_acquires(enum order order)
{
    return order == ORDER_ACQUIRE || (order >= ORDER_ACQ_REL && order <= ORDER_FULL);
}

static inline bool order_releases(enum order order)
{
    return order >= ORDER_RELEASE && order <= ORDER_FULL;
}

static inline bool fence_is_full(enum fence fence)
{
    return fence == FENCE_MB || fence == FENCE_SEQ_CST || fence == FENCE_IO_MB;
}

/* Whether the event can order others under some model. */
static inline bool event_may_order(const struct event *event)
{
    if (event_is_access(event))
        return event->order > ORDER_RELAXED || event->kind == EVENT_RMW ||
               event->flags & EVENT_LOCKED;
    return event->kind == EVENT_FENCE || event->kind == EVENT_MEMBARRIER ||
           event_is_futex_wait(event) || event_acquires_object(event) ||
           event_releases_object(event);
}

static inline uint32_t site_flags_of(const struct trace *trace, const struct event *event)
{
    const struct site *site = trace_site_of(trace, event);

    return site ? site->flags : 0;
}

/* A barrier that the programmer only says should be there earns no credit in prediction. */
static inline bool event_is_declared(const struct trace *trace, const struct event *event)
{
    return event->kind == EVENT_FENCE && site_flags_of(trace, event) & SITE_DECLARED;
}

/* Without optimisation gcc takes every order for seq_cst, and emits a full barrier that the source
 * does not ask for and that the next build will not have. */
static inline bool is_locked_by_chance(const struct event *event)
{
    if (event->kind == EVENT_FENCE)
        return event->flags & EVENT_LOCKED && event->fence >= FENCE_ACQUIRE &&
               event->fence <= FENCE_ACQ_REL;
    return event->flags & EVENT_LOCKED && event->kind == EVENT_STORE &&
           event->order < ORDER_SEQ_CST;
}

/* Whether the compiler made both from one access of the source. */
static inline bool sites_are_copies(const struct site *one, const struct site *other)
{
    const struct frame *a = site_user_frame(one), *b = site_user_frame(other);

    return one->kind == other->kind && a->line && a->line == b->line && a->column == b->column &&
           one->frames[0].line == other->frames[0].line && a - one->frames == b - other->frames &&
           g_str_equal(a->file, b->file);
}

static inline uint64_t mix(uint64_t hash, uint64_t value)
{
    hash = (hash ^ value) * 0x9e3779b97f4a7c15ULL;
    return hash ^ hash >> 29;
}
