#include "replay/predict/knowledge.h"

#include "replay/predict/access.h"

/* Lanes are shared past this many living threads. That can only cost a prediction or add a
 * suspect, and the exact check that follows clears those. */
enum { ROOMY_LANES = 64, MOST_LANES = 256 };

static uint32_t take_lane(uint32_t *users, uint32_t *width, uint32_t thread)
{
    if (*width >= ROOMY_LANES)
        for (uint32_t lane = 0; lane < *width; lane++)
            if (users[lane] == 0)
                return lane;
    return *width < MOST_LANES ? (*width)++ : thread % MOST_LANES;
}

static uint32_t assign_lanes(const struct trace *trace, uint16_t *lane_of_thread)
{
    uint32_t users[MOST_LANES] = { 0 };
    uint32_t width = 0;

    for (uint32_t i = 0; i < trace->event_count; i++) {
        if (trace->previous[i] != NO_EVENT && trace->next[i] != NO_EVENT)
            continue;
        uint16_t thread = trace->events[i].thread;
        if (trace->previous[i] == NO_EVENT) {
            lane_of_thread[thread] = take_lane(users, &width, thread);
            users[lane_of_thread[thread]]++;
        }
        if (trace->next[i] == NO_EVENT)
            users[lane_of_thread[thread]]--;
    }
    return MAX(width, 1);
}

void knowledge_init(struct knowledge *knowledge, const struct trace *trace)
{
    knowledge->lane_of_thread = g_new0(uint16_t, trace->threads->len + 1);
    uint32_t width = assign_lanes(trace, knowledge->lane_of_thread);

    clocks_init(&knowledge->clocks, width);
    knowledge->lanes = g_new0(struct lane, width);
    for (uint32_t i = 0; i < width; i++)
        knowledge->lanes[i] = (struct lane){
            .index = i,
            .seen = g_new0(uint32_t, width),
            .assured = g_new0(uint32_t, width),
            .on_acquire_fence = g_new0(uint32_t, width),
            .bridges = g_malloc0_n(width, sizeof *knowledge->lanes[i].bridges),
        };
}

void knowledge_clear(struct knowledge *knowledge)
{
    for (uint32_t i = 0; i < knowledge->clocks.width; i++) {
        g_free(knowledge->lanes[i].seen);
        g_free(knowledge->lanes[i].assured);
        g_free(knowledge->lanes[i].on_acquire_fence);
        g_free(knowledge->lanes[i].bridges);
    }
    g_free(knowledge->lanes);
    g_free(knowledge->lane_of_thread);
    clocks_clear(&knowledge->clocks);
}

struct imprint imprint_make(struct knowledge *knowledge, struct lane *lane, uint32_t event,
                            uint32_t time)
{
    if (!lane->seen_frozen)
        lane->seen_frozen = clock_freeze(&knowledge->clocks, lane->seen);
    return (struct imprint){
        .event = event,
        .time = time,
        .seen = clock_hold(&knowledge->clocks, lane->seen_frozen),
        .lane = lane->index,
    };
}

void imprint_clear(struct knowledge *knowledge, struct imprint *imprint)
{
    clock_drop(&knowledge->clocks, imprint->seen);
    clock_drop(&knowledge->clocks, imprint->released);
}

static void cross_bridge(struct lane *lane, uint32_t other, struct bridge bridge)
{
    struct bridge *kept = lane->bridges[other];

    for (int i = 0; i < BRIDGES_KEPT - 1; i++)
        kept[i] = kept[i + 1];
    kept[BRIDGES_KEPT - 1] = bridge;
    lane->seen[other] = bridge.reach;
}

void lane_see(struct knowledge *knowledge, struct lane *lane, const struct imprint *imprint,
              uint32_t enter)
{
    if (imprint->lane == lane->index || lane->seen[imprint->lane] >= imprint->time)
        return;
    const uint32_t *seen = clock_entries(&knowledge->clocks, imprint->seen);

    cross_bridge(lane, imprint->lane, (struct bridge){ imprint->time, imprint->event, enter });
    for (uint32_t other = 0; other < knowledge->clocks.width; other++)
        if (seen[other] > lane->seen[other])
            cross_bridge(lane, other, (struct bridge){ seen[other], imprint->event, enter });
    clock_drop(&knowledge->clocks, lane->seen_frozen);
    lane->seen_frozen = 0;
}

void lane_acquire(struct knowledge *knowledge, struct lane *lane, frozen_clock released,
                  bool at_once)
{
    if (released)
        clock_join(&knowledge->clocks, at_once ? lane->assured : lane->on_acquire_fence,
                   clock_entries(&knowledge->clocks, released));
}

frozen_clock lane_release(struct knowledge *knowledge, struct lane *lane, uint32_t time,
                          frozen_clock also)
{
    struct clocks *clocks = &knowledge->clocks;

    lane->assured[lane->index] = time;
    frozen_clock released = clock_freeze(clocks, lane->assured);
    if (also)
        clock_join(clocks, clock_entries(clocks, released), clock_entries(clocks, also));
    return released;
}

void lane_pass_fence(struct knowledge *knowledge, struct lane *lane, enum fence fence,
                     uint32_t time)
{
    bool both_ways = fence_is_full(fence) || fence == FENCE_ACQ_REL;

    if (both_ways || fence == FENCE_ACQUIRE)
        clock_join(&knowledge->clocks, lane->assured, lane->on_acquire_fence);
    if (both_ways || fence == FENCE_RELEASE) {
        clock_drop(&knowledge->clocks, lane->released);
        lane->released = lane_release(knowledge, lane, time, 0);
    }
}

const struct bridge *lane_bridge_to(const struct lane *lane, uint32_t other, uint32_t time)
{
    const struct bridge *bridge = lane->bridges[other];

    while (bridge->reach < time && bridge < &lane->bridges[other][BRIDGES_KEPT - 1])
        bridge++;
    return bridge;
}
