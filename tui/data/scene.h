/* A trace with the indices that let a view answer any key without passing over its events. It is
 * built off the main thread and never changes afterwards. */
#pragma once

#include "replay/perceived/perceived.h"
#include "trace/index_map.h"
#include "tui/data/rows.h"

/* The positions of each thread's or CPU's events. */
struct lane_index {
    GArray *lanes;    /* uint32_t: the threads or CPUs that have events */
    uint32_t *starts; /* by thread or CPU: where its run in `positions` starts */
    uint32_t *positions;
};

struct scene {
    const struct trace *trace;
    struct graph *graph;
    struct history *history;
    struct lane_index lanes[OBSERVE_CPUS + 1];
    struct rows folded;      /* every position but the further turns of a spin */
    struct index_map turns;  /* a spin's first event to the turns that are folded into it */
    uint32_t *first_at_site; /* by site: its first event, or NO_EVENT */
    struct trace *owned;
};

/* The first takes the trace over; for the second, it must outlive the scene. */
struct scene *scene_adopt(struct trace *trace);
struct scene *scene_borrow(const struct trace *trace);
struct scene *scene_ref(struct scene *scene);
void scene_unref(struct scene *scene);

static inline uint32_t scene_event_at(const struct scene *scene, uint32_t position)
{
    return history_event_at(scene->history, position);
}

static inline uint32_t scene_position_of(const struct scene *scene, uint32_t event)
{
    return history_position_of(scene->history, event);
}

/* The last event of a thread or CPU at or before `position`, or NO_EVENT. */
uint32_t scene_latest_in_lane(const struct scene *scene, enum observer_kind kind, uint32_t lane,
                              uint32_t position);
uint32_t scene_first_in_lane(const struct scene *scene, enum observer_kind kind, uint32_t lane);

/* How many turns of a spin an event stands for, by itself or with those folded into it. */
uint64_t scene_turns(const struct scene *scene, uint32_t event, bool folded);

/* The store that a load missed although the timeline shows it earlier, or NO_EVENT. */
uint32_t scene_missed_store(const struct scene *scene, uint32_t event);

/* A load that read `store`, in another thread if one is near; or NO_EVENT. */
uint32_t scene_reader_of(const struct scene *scene, uint32_t store);

/* The other half of a lock, a wake-up, a spawn or a join, if it is near; or NO_EVENT. */
uint32_t scene_partner_of(const struct scene *scene, uint32_t event);

/* Whether events of two traces of one program come from the same place in it. */
bool same_site(const struct trace *trace, uint32_t event, const struct trace *other,
               uint32_t other_event);

/* An event of the scene that comes from the same place as `event` of `other`, or NO_EVENT. */
uint32_t scene_find_site(const struct scene *scene, const struct trace *other, uint32_t event);
