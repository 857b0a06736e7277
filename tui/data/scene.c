#include "tui/data/scene.h"

#include "trace/blocks.h"

enum { LANE_IDS = UINT16_MAX + 1, NEAR_ACCESSES = 4096, NEAR_EVENTS = 1 << 18 };

static void index_lanes(const struct scene *scene, enum observer_kind kind,
                        struct lane_index *index)
{
    const struct trace *trace = scene->trace;

    index->lanes = g_array_new(FALSE, FALSE, sizeof(uint32_t));
    index->starts = g_new0(uint32_t, LANE_IDS + 1);
    index->positions = g_new(uint32_t, trace->event_count + 1);
    for (uint32_t i = 0; i < trace->event_count; i++)
        index->starts[observer_of(&trace->events[i], kind) + 1]++;
    for (uint32_t lane = 0; lane < LANE_IDS; lane++) {
        if (index->starts[lane + 1] > 0)
            g_array_append_val(index->lanes, lane);
        index->starts[lane + 1] += index->starts[lane];
    }
    g_autofree uint32_t *next = g_memdup2(index->starts, LANE_IDS * sizeof *next);
    for (uint32_t position = 0; position < trace->event_count; position++) {
        uint32_t lane = observer_of(&trace->events[scene_event_at(scene, position)], kind);

        index->positions[next[lane]++] = position;
    }
}

static bool is_another_turn(const struct scene *scene, uint32_t event)
{
    uint32_t previous = scene->trace->previous[event];
    const struct event *now = &scene->trace->events[event];

    if (previous == NO_EVENT || now->kind != EVENT_LOAD || !event_can_repeat(now))
        return false;
    const struct event *before = &scene->trace->events[previous];
    return before->kind == EVENT_LOAD && before->address == now->address &&
           before->value == now->value && before->site == now->site && before->cpu == now->cpu &&
           before->order == now->order && before->flags == now->flags &&
           scene->graph->source[previous] == scene->graph->source[event];
}

/* The recorder folds most spins; a text trace may spell every turn out. */
static void fold_spins(struct scene *scene)
{
    const struct trace *trace = scene->trace;
    g_autofree uint32_t *first_turn = g_new0(uint32_t, trace->threads->len + 1);

    scene->folded = rows_new(trace->event_count, false);
    for (uint32_t i = 0; i < trace->event_count; i++) {
        const struct event *event = &trace->events[i];

        if (!is_another_turn(scene, i)) {
            first_turn[event->thread] = i;
            rows_show(&scene->folded, scene_position_of(scene, i));
            continue;
        }
        uint32_t *turns = index_map_entry(&scene->turns, first_turn[event->thread]);
        *turns = MIN((*turns == NO_INDEX ? 0 : *turns) + 1 + event->repeats, NO_INDEX - 1);
    }
}

static void index_sites(struct scene *scene)
{
    const struct trace *trace = scene->trace;

    scene->first_at_site = g_new(uint32_t, trace->sites->len + 1);
    for (uint32_t site = 0; site < trace->sites->len; site++)
        scene->first_at_site[site] = NO_EVENT;
    for (uint32_t i = trace->event_count; i-- > 0;)
        if (trace->events[i].site < trace->sites->len)
            scene->first_at_site[trace->events[i].site] = i;
}

struct scene *scene_borrow(const struct trace *trace)
{
    struct scene *scene = g_atomic_rc_box_new0(struct scene);

    scene->trace = trace;
    scene->graph = graph_build(trace);
    scene->history = history_build(scene->graph);
    index_lanes(scene, OBSERVE_THREADS, &scene->lanes[OBSERVE_THREADS]);
    index_lanes(scene, OBSERVE_CPUS, &scene->lanes[OBSERVE_CPUS]);
    fold_spins(scene);
    index_sites(scene);
    /* The first question builds an index, which a key must not wait for. */
    trace_block_at(trace, 0, 0);
    return scene;
}

struct scene *scene_adopt(struct trace *trace)
{
    struct scene *scene = scene_borrow(trace);

    scene->owned = trace;
    return scene;
}

struct scene *scene_ref(struct scene *scene)
{
    return g_atomic_rc_box_acquire(scene);
}

static void clear_scene(void *data)
{
    struct scene *scene = data;

    for (size_t kind = 0; kind < G_N_ELEMENTS(scene->lanes); kind++) {
        g_array_unref(scene->lanes[kind].lanes);
        g_free(scene->lanes[kind].starts);
        g_free(scene->lanes[kind].positions);
    }
    rows_clear(&scene->folded);
    index_map_clear(&scene->turns);
    g_free(scene->first_at_site);
    history_free(scene->history);
    graph_free(scene->graph);
    trace_free(scene->owned);
}

void scene_unref(struct scene *scene)
{
    if (scene)
        g_atomic_rc_box_release_full(scene, clear_scene);
}

uint32_t scene_latest_in_lane(const struct scene *scene, enum observer_kind kind, uint32_t lane,
                              uint32_t position)
{
    const struct lane_index *index = &scene->lanes[kind];
    uint32_t low = index->starts[lane], high = index->starts[lane + 1];

    while (low < high) {
        uint32_t middle = low + (high - low) / 2;

        if (index->positions[middle] <= position)
            low = middle + 1;
        else
            high = middle;
    }
    return low > index->starts[lane] ? scene_event_at(scene, index->positions[low - 1]) : NO_EVENT;
}

uint32_t scene_first_in_lane(const struct scene *scene, enum observer_kind kind, uint32_t lane)
{
    const struct lane_index *index = &scene->lanes[kind];

    return scene_event_at(scene, index->positions[index->starts[lane]]);
}

uint64_t scene_turns(const struct scene *scene, uint32_t index, bool folded)
{
    const struct event *event = &scene->trace->events[index];
    uint32_t others = folded ? index_map_get(&scene->turns, index) : NO_INDEX;

    return 1 + (event_can_repeat(event) ? event->repeats : 0) + (others == NO_INDEX ? 0 : others);
}

uint32_t scene_missed_store(const struct scene *scene, uint32_t event)
{
    const struct trace *trace = scene->trace;
    uint32_t missed = scene->history->overwriter[event], previous = trace->previous[event];

    if (trace->events[event].kind != EVENT_LOAD || missed == NO_EVENT ||
        scene_position_of(scene, missed) > scene_position_of(scene, event))
        return NO_EVENT;
    /* Time stamps alone prove nothing: each is taken a little before or after its access. */
    bool reordered =
        previous != NO_EVENT && scene->graph->rank[event] < scene->graph->rank[previous];
    if (trace->events[event].flags & EVENT_FORCED)
        return missed;
    return history_proves_source(scene->history, event) && (reordered || !trace->from_run)
               ? missed
               : NO_EVENT;
}

uint32_t scene_reader_of(const struct scene *scene, uint32_t store)
{
    const struct event *events = scene->trace->events;
    uint32_t own = NO_EVENT, load = scene->history->later[store];

    for (int looked = 0; looked < NEAR_ACCESSES && load != NO_EVENT; looked++) {
        if (!event_reads(&events[load]) || scene->graph->source[load] != store)
            break;
        if (events[load].thread != events[store].thread)
            return load;
        own = MIN(own, load);
        load = scene->history->later[load];
    }
    return own;
}

uint32_t scene_partner_of(const struct scene *scene, uint32_t event)
{
    const struct event *events = scene->trace->events;
    bool acquires = event_acquires_object(&events[event]);
    int64_t rank = scene->graph->rank[event];

    if (!acquires && !event_releases_object(&events[event]))
        return NO_EVENT;
    for (int looked = 0; looked < NEAR_EVENTS; looked++) {
        rank += acquires ? -1 : 1;
        if (rank < 0 || rank >= scene->trace->event_count)
            break;
        const struct event *other = &events[scene->graph->order[rank]];
        if (other->address == events[event].address &&
            (acquires ? event_releases_object(other) : event_acquires_object(other)))
            return scene->graph->order[rank];
    }
    return NO_EVENT;
}

static bool sites_equal(const struct site *a, const struct site *b)
{
    return a->address == b->address && a->kind == b->kind &&
           site_user_frame(a)->line == site_user_frame(b)->line &&
           g_str_equal(site_user_frame(a)->file, site_user_frame(b)->file);
}

bool same_site(const struct trace *trace, uint32_t event, const struct trace *other,
               uint32_t other_event)
{
    const struct event *a = &trace->events[event], *b = &other->events[other_event];

    if (!trace_is_recording(trace))
        return a->line == b->line;
    const struct site *first = trace_site_of(trace, a), *second = trace_site_of(other, b);
    return first && second && sites_equal(first, second);
}

uint32_t scene_find_site(const struct scene *scene, const struct trace *other, uint32_t event)
{
    for (uint32_t site = 0; site < scene->trace->sites->len; site++) {
        uint32_t first = scene->first_at_site[site];

        if (first != NO_EVENT && same_site(scene->trace, first, other, event))
            return first;
    }
    return NO_EVENT;
}
