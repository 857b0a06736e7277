#include "replay/predict/outcome.h"

#include "replay/predict/access.h"
#include "replay/predict/edit.h"

/* Address spaces that no recording reaches. */
#define PRIVATE_SPACE(leg) ((uint64_t)(UINT16_MAX - (leg)) << ADDRESS_SPACE_SHIFT)
#define IN_SPACE           ((1ULL << ADDRESS_SPACE_SHIFT) - 1)

static bool lies_on(const struct execution *execution, uint32_t at, uint32_t from, uint32_t to)
{
    return at >= from && at <= to && execution->events[at].thread == execution->events[from].thread;
}

/* What shares a location with an end of the leg stays, since that can order it. */
static void hide_bystanders(struct execution *outcome, const struct leg *leg, uint32_t number)
{
    uint32_t from = execution_find(outcome, leg->from), to = execution_find(outcome, leg->to);

    for (uint32_t at = from + 1; at < to; at++) {
        struct event *event = &outcome->events[at];

        if (lies_on(outcome, at, from, to) && !accesses_overlap(event, &outcome->events[from]) &&
            !accesses_overlap(event, &outcome->events[to]))
            event->address = (event->address & IN_SPACE) | PRIVATE_SPACE(number);
    }
}

void outcome_isolate(const struct execution *window, const struct route *route,
                     struct execution *out)
{
    g_autofree bool *keep = g_new0(bool, window->count);

    for (uint32_t leg = 0; leg < route->count; leg++) {
        uint32_t from = execution_find(window, route->legs[leg].from);
        uint32_t to = execution_find(window, route->legs[leg].to);

        for (uint32_t at = from; at <= to; at++)
            keep[at] |= lies_on(window, at, from, to);
    }
    execution_select(window, keep, out);
    for (uint32_t leg = 0; leg < route->count; leg++)
        hide_bystanders(out, &route->legs[leg], leg);
}

/* A copy with a full barrier on every leg but `spared`. */
static void fence_others(const struct execution *outcome, const struct route *route,
                         uint32_t spared, struct execution *out)
{
    execution_select(outcome, NULL, out);
    for (uint32_t leg = 0; leg < route->count; leg++)
        if (leg != spared && route->legs[leg].from != route->legs[leg].to)
            execution_add_fence(out, route->legs[leg].from, true, FENCE_SEQ_CST);
}

static bool is_barrier(const struct event *event, bool starts_leg, bool ends_leg)
{
    if (!event_is_access(event))
        return event_may_order(event) &&
               !(event->kind == EVENT_FENCE && event->fence == FENCE_COMPILER);
    return (!ends_leg && order_acquires(event->order) && event_reads(event)) ||
           (!starts_leg && order_releases(event->order) && event_writes(event)) ||
           (event->flags & EVENT_LOCKED);
}

uint32_t outcome_barrier_on(const struct execution *outcome, const struct leg *leg)
{
    uint32_t from = execution_find(outcome, leg->from), to = execution_find(outcome, leg->to);
    uint32_t found = NO_EVENT;

    for (uint32_t at = from; at <= to; at++) {
        const struct event *event = &outcome->events[at];

        if (!lies_on(outcome, at, from, to) || !is_barrier(event, at == from, at == to))
            continue;
        if (event->kind == EVENT_FENCE && fence_is_full(event->fence))
            return outcome->origin[at];
        if (found == NO_EVENT || (at == to && found != outcome->origin[from]))
            found = outcome->origin[at];
    }
    return found;
}

void outcome_find_pairs(const struct execution *outcome, const struct route *route,
                        model_set models, GArray *pairs)
{
    model_set lacking[MOST_LEGS] = { 0 }, unexplained = models;

    for (uint32_t leg = 0; leg < route->count; leg++) {
        struct execution alone;

        if (route->legs[leg].from == route->legs[leg].to)
            continue;
        fence_others(outcome, route, leg, &alone);
        lacking[leg] = execution_judged(&alone, models, VERDICT_ALLOWED);
        unexplained &= ~lacking[leg];
        execution_clear(&alone);
    }
    /* Barriers that each order their own leg can still be too weak to add up. */
    for (uint32_t leg = 0; leg < route->count; leg++) {
        struct pair pair = { route->legs[leg].from, route->legs[leg].to, lacking[leg] | unexplained,
                             false };

        if (pair.models && pair.first != pair.second)
            g_array_append_val(pairs, pair);
    }
}

void outcome_witness(const struct execution *outcome, const struct route *route,
                     struct execution *out)
{
    g_autofree bool *keep = g_new0(bool, outcome->count);

    for (uint32_t at = 0; at < outcome->count; at++)
        keep[at] = outcome->events[at].kind == EVENT_FENCE;
    for (uint32_t leg = 0; leg < route->count; leg++) {
        keep[execution_find(outcome, route->legs[leg].from)] = true;
        keep[execution_find(outcome, route->legs[leg].to)] = true;
    }
    execution_select(outcome, keep, out);
}
