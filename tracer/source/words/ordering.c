#include "tracer/source/words/ordering.h"

enum { ATOMIC = 1, DEPENDENT = 2, ACQUIRES = 4, RELEASES = 8, TOTAL = 16, FULL = 32 };

enum { LOAD_LOAD = 1, LOAD_STORE = 2, STORE_STORE = 4, STORE_LOAD = 8, MORE_THAN_COMPILER = 16 };

#define ACQUIRING (ATOMIC | DEPENDENT | ACQUIRES)
#define ALL_PAIRS (LOAD_LOAD | LOAD_STORE | STORE_STORE | STORE_LOAD)

static const uint8_t order_gives[ORDER_COUNT] = {
    [ORDER_RELAXED] = ATOMIC,
    [ORDER_CONSUME] = ATOMIC | DEPENDENT,
    [ORDER_ACQUIRE] = ACQUIRING,
    [ORDER_RELEASE] = ATOMIC | RELEASES,
    [ORDER_ACQ_REL] = ACQUIRING | RELEASES,
    [ORDER_SEQ_CST] = ACQUIRING | RELEASES | TOTAL,
    [ORDER_FULL] = ACQUIRING | RELEASES | TOTAL | FULL,
};

static const uint8_t fence_pairs[FENCE_COUNT] = {
    [FENCE_MB] = ALL_PAIRS,
    [FENCE_SEQ_CST] = ALL_PAIRS,
    [FENCE_IO_MB] = ALL_PAIRS,
    [FENCE_RMB] = LOAD_LOAD,
    [FENCE_IO_RMB] = LOAD_LOAD,
    [FENCE_DMA_RMB] = LOAD_LOAD,
    [FENCE_LFENCE] = LOAD_LOAD,
    [FENCE_WMB] = STORE_STORE,
    [FENCE_IO_WMB] = STORE_STORE,
    [FENCE_DMA_WMB] = STORE_STORE,
    [FENCE_SFENCE] = STORE_STORE,
    [FENCE_ACQUIRE] = LOAD_LOAD | LOAD_STORE,
    [FENCE_RELEASE] = LOAD_STORE | STORE_STORE,
    [FENCE_ACQ_REL] = LOAD_LOAD | LOAD_STORE | STORE_STORE,
};

static bool covers(unsigned a, unsigned b)
{
    return (a | b) == a;
}

enum order order_join(enum order a, enum order b)
{
    if (covers(order_gives[a], order_gives[b]))
        return a;
    return covers(order_gives[b], order_gives[a]) ? b : ORDER_ACQ_REL;
}

static unsigned fence_gives(enum fence fence)
{
    return fence == FENCE_COMPILER ? 0 : fence_pairs[fence] | MORE_THAN_COMPILER;
}

enum fence fence_join(enum fence a, enum fence b)
{
    if (covers(fence_gives(a), fence_gives(b)))
        return a;
    return covers(fence_gives(b), fence_gives(a)) ? b : FENCE_ACQ_REL;
}

bool fence_is_full(enum fence fence)
{
    return fence_pairs[fence] & STORE_LOAD;
}

enum order order_for_kind(enum order order, unsigned kind)
{
    if (kind != SITE_LOAD && kind != SITE_STORE)
        return order;
    switch (order) {
    case ORDER_FULL:
        return ORDER_SEQ_CST;
    case ORDER_ACQ_REL:
        return kind == SITE_LOAD ? ORDER_ACQUIRE : ORDER_RELEASE;
    case ORDER_RELEASE:
        return kind == SITE_LOAD ? ORDER_RELAXED : order;
    case ORDER_ACQUIRE:
    case ORDER_CONSUME:
        return kind == SITE_LOAD ? order : ORDER_RELAXED;
    default:
        return order;
    }
}

void ordering_set(struct ordering *ordering, enum order order)
{
    static const uint8_t fence_for[ORDER_COUNT] = {
        [ORDER_PLAIN] = FENCE_COMPILER,  [ORDER_RELAXED] = FENCE_COMPILER,
        [ORDER_CONSUME] = FENCE_ACQUIRE, [ORDER_ACQUIRE] = FENCE_ACQUIRE,
        [ORDER_RELEASE] = FENCE_RELEASE, [ORDER_ACQ_REL] = FENCE_ACQ_REL,
        [ORDER_SEQ_CST] = FENCE_SEQ_CST, [ORDER_FULL] = FENCE_MB,
    };

    ordering->order = order;
    ordering->failure = order_for_kind(order, SITE_LOAD);
    ordering->fence = fence_for[order];
}

struct ordering ordering_of_word(const struct meaning *meaning, const char *spelling,
                                 enum origin origin)
{
    struct ordering ordering = { .origin = origin,
                                 .dialect = meaning->dialect,
                                 .spelling = spelling };

    if (meaning->word.kind == SITE_FENCE) {
        ordering.fence = meaning->word.strength;
        return ordering;
    }
    ordering_set(&ordering, meaning->word.strength);
    /* The kernel promises nothing of a compare-and-swap that fails. */
    if (meaning->dialect == DIALECT_KERNEL && meaning->word.kind == SITE_CAS)
        ordering.failure = ORDER_RELAXED;
    return ordering;
}

void ordering_doubt(struct ordering *ordering, unsigned kind, enum origin why)
{
    bool locked = kind == SITE_RMW || kind == SITE_CAS;
    enum order strongest = locked ? ORDER_FULL : order_for_kind(ORDER_ACQ_REL, kind);
    enum fence fence = ordering->fence;

    /* An order that is computed at run time may be any that the language has. */
    if (why == ORIGIN_NOT_CONSTANT && (kind == SITE_LOAD || kind == SITE_STORE))
        strongest = ORDER_SEQ_CST;
    ordering_set(ordering, order_join(ordering->order, strongest));
    ordering->fence = fence_join(FENCE_ACQ_REL, fence);
    ordering->origin = why;
}

void ordering_join(struct ordering *ordering, const struct ordering *other)
{
    struct ordering joined = *ordering;
    enum order order = order_join(ordering->order, other->order);
    enum fence fence = fence_join(ordering->fence, other->fence);

    if (!ordering_known(other) ||
        (ordering_known(ordering) && (order != ordering->order || fence != ordering->fence)))
        joined = *other;
    joined.order = order;
    joined.fence = fence;
    joined.failure = order_join(ordering->failure, other->failure);
    *ordering = joined;
}
