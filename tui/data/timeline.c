#include "tui/data/timeline.h"

static const struct event *event_at(const struct timeline *timeline, uint32_t position)
{
    return &timeline->scene->trace->events[scene_event_at(timeline->scene, position)];
}

int timeline_lane_of(const struct timeline *timeline, uint32_t event)
{
    uint32_t lane = observer_of(&timeline->scene->trace->events[event], timeline->lanes_by);

    for (guint i = 0; i < timeline->lanes->len; i++)
        if (g_array_index(timeline->lanes, uint32_t, i) == lane)
            return (int)i;
    return -1;
}

static void add_lanes(struct timeline *timeline, const struct rows *wanted,
                      const struct rows *unwanted)
{
    const GArray *all = timeline->scene->lanes[timeline->lanes_by].lanes;

    for (guint i = 0; i < all->len; i++) {
        uint32_t lane = g_array_index(all, uint32_t, i);

        if ((!wanted->words || rows_has(wanted, lane)) && !rows_has(unwanted, lane))
            g_array_append_val(timeline->lanes, lane);
    }
}

static void choose_lanes(struct timeline *timeline)
{
    struct rows focused = rows_new(UINT16_MAX + 1, false);

    for (guint i = 0; timeline->focus && i < timeline->focus->members->len; i++)
        rows_show(&focused, observer_of(event_at(timeline, focus_member(timeline->focus, i)),
                                        timeline->lanes_by));
    g_array_set_size(timeline->lanes, 0);
    add_lanes(timeline, &focused, &(struct rows){ 0 });
    timeline->focus_lanes = (int)timeline->lanes->len;
    add_lanes(timeline, &timeline->selection.lanes[timeline->lanes_by], &focused);
    rows_clear(&focused);
}

static void condense_focus(struct timeline *timeline)
{
    const struct focus *focus = timeline->focus;

    for (guint i = 0; i < focus->members->len; i++)
        rows_show(&timeline->shown, focus_member(focus, i));
    for (guint i = 1; i < focus->members->len && !timeline->unfolded; i++) {
        uint32_t before = focus_member(focus, i - 1), after = focus_member(focus, i);

        if (timeline_row_from(timeline, before, timeline->context + 1) < after)
            rows_hide(&timeline->shown, before + 1, after);
    }
}

static uint32_t newest_event(const struct timeline *timeline)
{
    uint32_t last = rows_nearest(&timeline->shown, NO_EVENT);

    for (uint32_t at = last; at != NO_EVENT; at = rows_step(&timeline->shown, at, -1))
        if (!ends_in_open_gap(timeline->scene->trace, scene_event_at(timeline->scene, at)))
            return at;
    return last;
}

void timeline_rebuild(struct timeline *timeline)
{
    const struct scene *scene = timeline->scene;

    rows_clear(&timeline->candidates);
    rows_clear(&timeline->shown);
    timeline->candidates =
        timeline->unfolded ? rows_new(scene->trace->event_count, true) : rows_copy(&scene->folded);
    if (timeline->selection.events.words)
        rows_intersect(&timeline->candidates, &timeline->selection.events);
    timeline->shown = rows_copy(&timeline->candidates);
    if (timeline->focus)
        condense_focus(timeline);
    choose_lanes(timeline);
    if (timeline->following)
        timeline->cursor = newest_event(timeline);
    else
        timeline->cursor =
            rows_nearest(&timeline->shown, timeline->cursor == NO_EVENT ? 0 : timeline->cursor);
    timeline->frame_first = timeline->frame_last = NO_EVENT;
    timeline->reveal_lane = !timeline->following;
}

void timeline_show(struct timeline *timeline, const struct scene *scene, uint32_t cursor)
{
    if (!timeline->lanes)
        timeline->lanes = g_array_new(FALSE, FALSE, sizeof(uint32_t));
    g_clear_pointer(&timeline->focus, focus_free);
    if (scene != timeline->scene)
        selection_clear(&timeline->selection);
    timeline->scene = scene;
    timeline->cursor = cursor;
    timeline_rebuild(timeline);
}

void timeline_clear(struct timeline *timeline)
{
    focus_free(timeline->focus);
    selection_clear(&timeline->selection);
    rows_clear(&timeline->candidates);
    rows_clear(&timeline->shown);
    g_array_unref(timeline->lanes);
}

void timeline_focus(struct timeline *timeline, struct focus *focus)
{
    focus_free(timeline->focus);
    timeline->focus = focus;
    timeline->following = false;
    timeline->first_lane = 0;
    if (focus && focus->culprit != NO_EVENT)
        timeline->cursor = scene_position_of(timeline->scene, focus_starting_point(focus));
    timeline_rebuild(timeline);
    if (focus && focus->members->len > 0) {
        timeline->frame_first = focus_member(focus, 0);
        timeline->frame_last = focus_member(focus, focus->members->len - 1);
    }
}

uint32_t timeline_event(const struct timeline *timeline)
{
    return timeline->cursor == NO_EVENT ? NO_EVENT
                                        : scene_event_at(timeline->scene, timeline->cursor);
}

uint32_t timeline_row_from(const struct timeline *timeline, uint32_t position, int count)
{
    int direction = count > 0 ? 1 : -1;

    for (; count != 0 && position != NO_EVENT; count -= direction) {
        uint32_t next = rows_step(&timeline->shown, position, direction);

        if (next == NO_EVENT)
            break;
        position = next;
    }
    return position;
}

void timeline_jump(struct timeline *timeline, uint32_t position)
{
    uint32_t event = scene_event_at(timeline->scene, position);
    uint32_t lane = observer_of(event_at(timeline, position), timeline->lanes_by);

    if (timeline_lane_of(timeline, event) < 0)
        g_array_append_val(timeline->lanes, lane);
    rows_show(&timeline->shown, position);
    timeline->cursor = position;
    timeline->following = false;
    timeline->reveal_lane = true;
    timeline->frame_first = timeline->frame_last = NO_EVENT;
}

static bool follows_elision(const struct timeline *timeline, uint32_t position)
{
    uint32_t before = timeline->focus ? rows_step(&timeline->shown, position, -1) : NO_EVENT;

    return before != NO_EVENT && rows_step(&timeline->candidates, before, 1) < position;
}

static bool follows_switch(const struct timeline *timeline, uint32_t position)
{
    const struct event *event = event_at(timeline, position);

    if (timeline->lanes_by != OBSERVE_CPUS || position == 0)
        return false;
    uint32_t before = scene_latest_in_lane(timeline->scene, OBSERVE_CPUS, event->cpu, position - 1);
    return before != NO_EVENT && timeline->scene->trace->events[before].thread != event->thread;
}

/* The lines of one row. Returns how many. */
static int row_lines(const struct timeline *timeline, uint32_t position,
                     struct line lines[LINE_KIND_COUNT])
{
    const struct trace *trace = timeline->scene->trace;
    uint32_t event = scene_event_at(timeline->scene, position), previous = trace->previous[event];
    bool migrates = previous != NO_EVENT && trace->events[previous].cpu != trace->events[event].cpu;
    bool has[LINE_KIND_COUNT] = {
        [LINE_ELISION] = follows_elision(timeline, position),
        [LINE_MIGRATION] = migrates,
        [LINE_SWITCH] = !migrates && follows_switch(timeline, position),
        [LINE_MISSING] = focus_link_to(timeline->focus, event, LINK_UNORDERED) != NULL,
        [LINE_EVENT] = true,
        [LINE_ENDING] = position == trace->event_count - 1 && trace->ending.kind != ENDING_UNKNOWN,
    };
    int count = 0;

    for (int kind = 0; kind < LINE_KIND_COUNT; kind++)
        if (has[kind])
            lines[count++] = (struct line){ kind, position };
    return count;
}

static int row_height(const struct timeline *timeline, uint32_t position)
{
    struct line lines[LINE_KIND_COUNT];

    return row_lines(timeline, position, lines);
}

/* The earliest row from which `last` still fits into `height` lines. */
static uint32_t top_for(const struct timeline *timeline, uint32_t last, int height)
{
    height -= row_height(timeline, last);
    for (uint32_t above; (above = rows_step(&timeline->shown, last, -1)) != NO_EVENT;
         last = above) {
        height -= row_height(timeline, above);
        if (height < 0)
            break;
    }
    return last;
}

static int height_between(const struct timeline *timeline, uint32_t first, uint32_t last, int most)
{
    int height = 0;

    for (; first <= last && height < most; first = rows_step(&timeline->shown, first, 1))
        height += row_height(timeline, first);
    return MIN(height, most);
}

int timeline_focus_height(const struct timeline *timeline, int most)
{
    const struct focus *focus = timeline->focus;

    if (!focus || focus->members->len == 0)
        return 0;
    return height_between(timeline, focus_member(focus, 0),
                          focus_member(focus, focus->members->len - 1), most);
}

static void centre(struct timeline *timeline, uint32_t first, uint32_t last, int height)
{
    int spare = height - height_between(timeline, first, last, height);

    timeline->top = top_for(timeline, first, row_height(timeline, first) + spare / 2);
}

static void scroll_to_cursor(struct timeline *timeline, int height)
{
    uint32_t cursor = timeline->cursor;
    uint32_t lowest = top_for(timeline, cursor, height);

    timeline->top = rows_nearest(&timeline->shown, timeline->top);
    if (timeline->frame_first != NO_EVENT)
        centre(timeline, timeline->frame_first, timeline->frame_last, height);
    else if (timeline->reveal_lane && (timeline->top > cursor || timeline->top < lowest))
        centre(timeline, cursor, cursor, height);
    timeline->frame_first = timeline->frame_last = NO_EVENT;
    uint32_t last_page = top_for(timeline, rows_nearest(&timeline->shown, NO_EVENT), height);
    timeline->top = MAX(MIN(timeline->top, MIN(cursor, last_page)), lowest);
}

GArray *timeline_lay_out(struct timeline *timeline, int height)
{
    GArray *all = g_array_new(FALSE, FALSE, sizeof(struct line));

    if (timeline->cursor == NO_EVENT || height <= 0)
        return all;
    scroll_to_cursor(timeline, height);
    for (uint32_t row = timeline->top; row != NO_EVENT && (int)all->len < height;
         row = rows_step(&timeline->shown, row, 1)) {
        struct line lines[LINE_KIND_COUNT];
        int count = row_lines(timeline, row, lines);

        g_array_append_vals(all, lines, count);
    }
    return g_array_set_size(all, MIN((int)all->len, height));
}
