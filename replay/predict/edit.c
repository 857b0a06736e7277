#include "replay/predict/edit.h"

#include "replay/predict/access.h"

void execution_select(const struct execution *from, const bool *keep, struct execution *out)
{
    g_autofree uint32_t *moved_to = g_new(uint32_t, from->count + 1);

    *out = (struct execution){
        .events = g_new(struct event, from->count),
        .rank = g_new(uint32_t, from->count),
        .origin = g_new(uint32_t, from->count),
        .dependencies = g_new(struct dependency, from->dependency_count),
        .trace = from->trace,
    };
    for (uint32_t i = 0; i < from->count; i++) {
        moved_to[i] = !keep || keep[i] ? out->count++ : NO_EVENT;
        if (moved_to[i] == NO_EVENT)
            continue;
        out->events[moved_to[i]] = from->events[i];
        out->rank[moved_to[i]] = from->rank[i];
        out->origin[moved_to[i]] = from->origin[i];
    }
    for (size_t i = 0; i < from->dependency_count; i++) {
        struct dependency dependency = from->dependencies[i];

        dependency.event = moved_to[dependency.event];
        dependency.on = moved_to[dependency.on];
        if (dependency.event != NO_EVENT && dependency.on != NO_EVENT)
            out->dependencies[out->dependency_count++] = dependency;
    }
}

uint32_t execution_find(const struct execution *execution, uint32_t origin)
{
    for (uint32_t i = 0; i < execution->count; i++)
        if (execution->origin[i] == origin)
            return i;
    return NO_EVENT;
}

/* Raises the ranks from `rank` on, so that it is free. */
static void open_rank(struct execution *execution, uint32_t rank)
{
    for (uint32_t i = 0; i < execution->count; i++)
        execution->rank[i] += execution->rank[i] >= rank;
}

void execution_flip(struct execution *execution, uint32_t earlier, uint32_t later)
{
    uint32_t first = execution_find(execution, earlier), last = execution_find(execution, later);

    /* Moving a load disturbs nobody else. A store stays for those who read it. */
    if (execution->events[first].kind == EVENT_LOAD) {
        execution->rank[first] = execution->rank[last] + 1;
    } else {
        uint32_t rank = execution->rank[first];

        open_rank(execution, rank);
        execution->rank[last] = rank;
    }
}

static void *open_slot(void *array, size_t size, uint32_t count, uint32_t at)
{
    char *bytes = g_realloc_n(array, count + 1, size);

    memmove(bytes + (at + 1) * size, bytes + at * size, (count - at) * size);
    return bytes;
}

void execution_add_fence(struct execution *execution, uint32_t origin, bool after, enum fence fence)
{
    uint32_t beside = execution_find(execution, origin), at = beside + after;
    uint32_t rank = execution->rank[beside] + after;
    struct event added = {
        .site = NO_SITE,
        .thread = execution->events[beside].thread,
        .flags = fence_is_full(fence) ? EVENT_LOCKED : 0,
        .kind = EVENT_FENCE,
        .fence = fence,
    };

    open_rank(execution, rank);
    execution->events = open_slot(execution->events, sizeof added, execution->count, at);
    execution->rank = open_slot(execution->rank, sizeof(uint32_t), execution->count, at);
    execution->origin = open_slot(execution->origin, sizeof(uint32_t), execution->count, at);
    execution->events[at] = added;
    execution->rank[at] = rank;
    execution->origin[at] = NO_EVENT;
    execution->count++;
    for (size_t i = 0; i < execution->dependency_count; i++) {
        execution->dependencies[i].event += execution->dependencies[i].event >= at;
        execution->dependencies[i].on += execution->dependencies[i].on >= at;
    }
}

model_set execution_judged(const struct execution *execution, model_set models,
                           enum verdict verdict)
{
    g_autofree struct event *events =
        g_memdup2(execution->events, execution->count * sizeof *events);
    struct execution compiled = *execution;
    model_set matching = 0;

    /* The languages' models promise a plain access nothing once it races, and the verdict reports
     * that. What is predicted is what the compiled access can do. */
    compiled.events = events;
    for (uint32_t i = 0; i < compiled.count; i++)
        if (event_is_access(&events[i]) && events[i].order == ORDER_PLAIN)
            events[i].order = ORDER_RELAXED;
    for (enum model model = 0; model < MODEL_COUNT; model++)
        if (models & MODEL_BIT(model) && model_judge(model, &compiled, NULL) == verdict)
            matching |= MODEL_BIT(model);
    return matching;
}
