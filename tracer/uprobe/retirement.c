#include "tracer/uprobe/retirement.h"

enum {
    /* A program that stays under this is recorded whole. */
    FREE_HITS = 100000,
    HITS_BETWEEN_ROUNDS = 20000,
    HOT_HITS = 500,
    WORD_SHIFT = 3,
    OWNER_BITS = 20,
    SCATTER = 648055, /* odd, so that the stacks and arenas of threads fall apart */
};

/* A word of memory, in a table that forgets where two collide. */
struct owner {
    struct span *span; /* the last that wrote it, or else read it */
    uint32_t tag;
    uint16_t thread;
    bool used, written;
};

struct retirement {
    struct owner *owners;
    uint64_t wasted_hits, next_round;
};

struct retirement *retirement_new(void)
{
    struct retirement *retirement = g_new0(struct retirement, 1);

    retirement->owners = g_new0(struct owner, 1 << OWNER_BITS);
    retirement->next_round = FREE_HITS;
    return retirement;
}

void retirement_free(struct retirement *retirement)
{
    g_free(retirement->owners);
    g_free(retirement);
}

static void watch_access(struct retirement *retirement, struct span *span,
                         const struct event *event)
{
    uint64_t word = event->address >> WORD_SHIFT;
    uint32_t tag = word >> OWNER_BITS;
    struct owner *owner = &retirement->owners[(word + (uint64_t)tag * SCATTER) % (1 << OWNER_BITS)];
    bool known = owner->used && owner->tag == tag;

    if (known && owner->thread != event->thread && (owner->written || event_writes(event)))
        owner->span->met_shared_memory = span->met_shared_memory = true;
    if (!known || event_writes(event))
        *owner = (struct owner){ span, tag, event->thread, true, event_writes(event) };
}

void retirement_watch(struct retirement *retirement, struct span *span, const struct event *events,
                      size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (event_is_access(&events[i]))
            watch_access(retirement, span, &events[i]);
}

static bool may_retire(const struct span *span)
{
    for (unsigned i = 0; i < span->item_count; i++)
        if (span->items[i].item.essential || span->items[i].item.kind == ITEM_FENCE)
            return false;
    return !span->met_shared_memory && !span->retired;
}

void retirement_count_hit(struct retirement *retirement, struct span *span)
{
    if (!may_retire(span))
        return;
    span->hits++;
    retirement->wasted_hits++;
}

bool retirement_is_due(struct retirement *retirement)
{
    if (retirement->wasted_hits < retirement->next_round)
        return false;
    retirement->next_round = retirement->wasted_hits + HITS_BETWEEN_ROUNDS;
    return true;
}

size_t retire_spans(struct plan *plan)
{
    size_t sites = 0;

    for (unsigned i = 0; i < plan->spans->len; i++) {
        struct span *span = g_ptr_array_index(plan->spans, i);

        if (span->hits >= HOT_HITS && may_retire(span)) {
            span->retired = true;
            sites += span->item_count;
        }
    }
    return sites;
}

bool trap_is_needed(const struct trap *trap)
{
    for (unsigned i = 0; i < trap->endings->len; i++)
        if (!((struct span *)g_ptr_array_index(trap->endings, i))->retired)
            return true;
    for (unsigned i = 0; i < trap->entries->len; i++)
        if (!g_array_index(trap->entries, struct span_entry, i).span->retired)
            return true;
    return false;
}
