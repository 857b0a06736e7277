#include "replay/intent/declared.h"

#include "replay/intent/match.h"
#include "replay/predict/access.h"

/* A line can hold several accesses, and run many times before the later line does. */
enum { MOST_PENDING = 8, FARTHEST_ACCESS = 32 };

/* A thread's latest accesses at a rule's first line. */
struct pending {
    uint32_t events[MOST_PENDING];
    uint32_t count;
    bool answered; /* the later line has run since */
};

static void note_first(struct pending *pending, uint32_t event)
{
    if (pending->answered)
        *pending = (struct pending){ 0 };
    pending->events[pending->count++ % MOST_PENDING] = event;
}

static void note_second(const struct trace *trace, struct pending *pending,
                        const struct matcher *later, uint32_t event, GArray *pairs)
{
    uint32_t before = trace->previous[event];

    if (pending->answered && !matcher_accepts(later, &trace->events[before]))
        return;
    for (uint32_t i = 0; i < MIN(pending->count, MOST_PENDING); i++) {
        struct pair pair = { pending->events[i], event, ALL_MODELS, false };

        g_array_append_val(pairs, pair);
    }
    pending->answered = pending->count > 0;
}

static bool pairs_of_rule(const struct intent_rule *rule, const struct trace *trace, GArray *pairs,
                          GError **error)
{
    g_autofree struct pending *pending = g_new0(struct pending, trace->threads->len + 1);
    struct matcher earlier, later;
    guint before = pairs->len;
    bool earlier_ran = false;

    matcher_init(&earlier, trace, &rule->place);
    matcher_init(&later, trace, &rule->later);
    for (uint32_t i = 0; i < trace->event_count; i++) {
        const struct event *event = &trace->events[i];

        if (!event_is_access(event))
            continue;
        if (matcher_accepts(&later, event))
            note_second(trace, &pending[event->thread], &later, i, pairs);
        if (matcher_accepts(&earlier, event)) {
            note_first(&pending[event->thread], i);
            earlier_ran = true;
        }
    }
    matcher_clear(&earlier);
    matcher_clear(&later);
    if (!earlier_ran)
        return rule_matches_nothing(rule, &rule->place, "shared access at", error);
    return pairs->len > before ||
           rule_matches_nothing(rule, &rule->later, "later access of the same thread at", error);
}

bool intent_ordered_pairs(const struct intent *intent, const struct trace *trace, GArray *pairs,
                          GError **error)
{
    for (guint i = 0; i < intent->rules->len; i++) {
        const struct intent_rule *rule = &g_array_index(intent->rules, struct intent_rule, i);

        if (rule->kind == RULE_ORDER && !pairs_of_rule(rule, trace, pairs, error))
            return false;
    }
    return true;
}

static bool fence_orders(enum fence fence, const struct event *event, bool is_before)
{
    switch (fence) {
    case FENCE_COMPILER:
        return false;
    case FENCE_RMB:
    case FENCE_RBDEP:
    case FENCE_LFENCE:
    case FENCE_IO_RMB:
    case FENCE_DMA_RMB:
        return event_reads(event);
    case FENCE_WMB:
    case FENCE_SFENCE:
    case FENCE_IO_WMB:
    case FENCE_DMA_WMB:
    case FENCE_MMIOWB:
        return event_writes(event);
    case FENCE_ACQUIRE:
    case FENCE_ACQ_REL:
        return is_before ? event_reads(event) : event_is_access(event);
    case FENCE_RELEASE:
        return is_before ? event_is_access(event) : event_writes(event);
    default:
        return event_is_access(event);
    }
}

static uint32_t nearest_ordered(const struct trace *trace, uint32_t fence, bool is_before)
{
    const uint32_t *links = is_before ? trace->previous : trace->next;
    uint32_t at = links[fence];

    for (int steps = 0; at != NO_EVENT && steps < FARTHEST_ACCESS; steps++, at = links[at])
        if (fence_orders(trace->events[fence].fence, &trace->events[at], is_before))
            return at;
    return NO_EVENT;
}

void intent_fenced_pairs(const struct trace *trace, GArray *pairs)
{
    for (uint32_t i = 0; i < trace->event_count; i++) {
        if (!event_is_declared(trace, &trace->events[i]))
            continue;
        struct pair pair = { nearest_ordered(trace, i, true), nearest_ordered(trace, i, false),
                             ALL_MODELS, false };
        if (pair.first != NO_EVENT && pair.second != NO_EVENT)
            g_array_append_val(pairs, pair);
    }
}
