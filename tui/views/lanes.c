#include "tui/views/canvas.h"

#include "trace/names.h"
#include "tui/views/list.h"
#include "tui/views/words.h"

enum { SHORTEST_RULE = 5 };

static void draw_lane_name(const struct canvas *canvas, struct pen pen, uint32_t lane)
{
    const struct timeline *timeline = canvas->timeline;
    enum observer_kind other = timeline->lanes_by == OBSERVE_CPUS ? OBSERVE_THREADS : OBSERVE_CPUS;
    uint32_t event =
        scene_latest_in_lane(timeline->scene, timeline->lanes_by, lane, timeline->cursor);

    if (event == NO_EVENT)
        event = scene_first_in_lane(timeline->scene, timeline->lanes_by, lane);
    g_autofree char *name = observer_name(canvas->trace, timeline->lanes_by, lane);
    g_autofree char *shown = text_shortened(name, pen_room(&pen));
    g_autofree char *beside =
        observer_name(canvas->trace, other, observer_of(&canvas->trace->events[event], other));
    pen_put(&pen, STYLE_STRONG, shown);
    if (canvas->trace->from_run &&
        (other == OBSERVE_THREADS || pen_room(&pen) >= text_width(beside) + 2))
        pen_printf(&pen, STYLE_DIM, "  %s", beside);
}

static void draw_heads(const struct canvas *canvas, struct pen pen)
{
    const struct timeline *timeline = canvas->timeline;
    int beyond = (int)timeline->lanes->len - timeline->first_lane - canvas->count;
    g_autofree char *more = beyond > 0 ? g_strdup_printf(" %d›", beyond) : g_strdup("");
    struct pen right = { pen.y, pen.end - text_width(more), pen.end, false };

    if (timeline->first_lane > 0)
        pen_printf(&pen, STYLE_KEY, "‹%d", timeline->first_lane);
    else if (canvas->margin > 1)
        pen_printf(&pen, STYLE_DIM, "%*s", canvas->margin - 1,
                   canvas->trace->from_run ? "time" : "line");
    for (int column = 0; column < MIN(canvas->count, (int)timeline->lanes->len); column++) {
        struct pen name = lane_pen(canvas, 0, column);

        name.y = pen.y;
        name.end = MIN(name.end, right.x);
        draw_lane_name(canvas, name,
                       g_array_index(timeline->lanes, uint32_t, timeline->first_lane + column));
    }
    pen_put(&right, STYLE_KEY, more);
}

static bool is_dimmed(const struct canvas *canvas, uint32_t position)
{
    const struct focus *focus = canvas->timeline->focus;

    return focus && !focus_holds(focus, position);
}

static void draw_stamp(const struct canvas *canvas, int row, uint32_t position)
{
    const struct timeline *timeline = canvas->timeline;
    const struct event *event = &canvas->trace->events[scene_event_at(timeline->scene, position)];
    struct pen pen = pen_in(canvas->area, row);
    uint64_t zero = 0;

    if (timeline->focus && timeline->focus->members->len > 0)
        zero =
            canvas->trace->events[scene_event_at(timeline->scene, focus_member(timeline->focus, 0))]
                .time;
    g_autofree char *stamp = canvas->trace->from_run ? time_text((int64_t)(event->time - zero))
                             : event->line           ? g_strdup_printf("%u", event->line)
                                                     : g_strdup("");
    pen_put(&pen, STYLE_KEY, position == timeline->cursor ? "▸" : " ");
    pen.end = MIN(pen.end, canvas->margin - 1);
    pen.reversed = position == timeline->cursor;
    pen_printf(&pen, STYLE_DIM, "%*s", pen_room(&pen), stamp);
}

/* The word that marks an access as the one that went wrong, or NULL. */
static const char *alarm_for(const struct canvas *canvas, uint32_t index)
{
    const struct focus *focus = canvas->timeline->focus;
    const struct event *event = &canvas->trace->events[index];

    if (event->flags & EVENT_FORCED)
        return event_writes(event) || focus_link_to(focus, index, LINK_SEEN) ? "LATE" : "STALE";
    if (focus && focus->changed.event == index)
        return focus_link_to(focus, index, LINK_SEEN) ? "LATE" : "STALE";
    const struct link *unseen = focus_link_to(focus, index, LINK_UNSEEN);
    if (focus && focus->forced)
        return unseen && canvas->trace->events[unseen->from].flags & EVENT_FORCED ? "STALE" : NULL;
    return scene_missed_store(canvas->timeline->scene, index) != NO_EVENT ? "STALE" : NULL;
}

static void draw_text(const struct canvas *canvas, struct pen *pen, uint32_t index, bool dimmed)
{
    const struct focus *focus = canvas->timeline->focus;
    const struct event *event = &canvas->trace->events[index];
    bool changed = focus && focus->changed.event == index;
    const char *alarm = alarm_for(canvas, index);
    g_autofree char *turns =
        turns_text(canvas->timeline->scene, index, !canvas->timeline->unfolded);
    g_autofree char *whole = event_text(canvas->trace, focus, index);
    int tags =
        (alarm ? text_width(alarm) + 1 : 0) + (turns && !changed ? text_width(turns) + 1 : 0);
    g_autofree char *text = text_shortened(whole, MAX(pen_room(pen) - tags, pen_room(pen) / 2));

    pen_put(pen, dimmed ? STYLE_DIM : event_style(event), text);
    pen->reversed = false;
    pen_tag(pen, STYLE_BAD, alarm);
    pen_tag(pen, dimmed ? STYLE_DIM : STYLE_STRONG, changed ? NULL : turns);
    pen_tag(pen, dimmed ? STYLE_DIM : STYLE_BARRIER, notable_order(canvas->trace, event));
    if (event->flags & EVENT_IN_SIGNAL)
        pen_tag(pen, STYLE_DIM, "(signal)");
}

static void draw_barrier(const struct canvas *canvas, struct pen *pen, uint32_t index, bool dimmed)
{
    const struct event *event = &canvas->trace->events[index];
    const struct site *site = trace_site_of(canvas->trace, event);
    g_autofree char *text = trace_event_text(canvas->trace, index);
    g_autofree char *turns =
        turns_text(canvas->timeline->scene, index, !canvas->timeline->unfolded);
    g_autoptr(GString) label =
        g_string_new(text + (g_str_has_prefix(text, "fence ") ? strlen("fence ") : 0));

    if (!app_shows_forced_run(canvas->app) && study_added(canvas->app->study, index))
        g_string_append(label, " (supposed)");
    else if (site && site->kind == SITE_MARKER &&
             pen_room(pen) > text_width(label->str) + text_width(" (0 bytes)") + SHORTEST_RULE)
        g_string_append(label, " (0 bytes)");
    if (turns)
        g_string_append_printf(label, " %s", turns);
    pen_rule(pen, dimmed ? STYLE_DIM : STYLE_BARRIER,
             fence_character(event->kind == EVENT_FENCE ? event->fence : FENCE_MB), label->str);
}

static void draw_gap(struct pen *pen, const struct event *event)
{
    g_autofree char *count = count_text(event->length);
    g_autofree char *label = g_strdup_printf("%s lost", event->length ? count : "events");

    pen_rule(pen, STYLE_BAD, "≈", label);
}

static void draw_out_of_view(const struct canvas *canvas, int row, uint32_t index)
{
    const struct timeline *timeline = canvas->timeline;
    bool left = column_of(canvas, index) < 0;
    g_autofree char *lane =
        observer_name(canvas->trace, timeline->lanes_by,
                      observer_of(&canvas->trace->events[index], timeline->lanes_by));
    g_autofree char *phrase = event_phrase(canvas->trace, timeline->focus, index);
    g_autofree char *whole =
        g_strdup_printf("%s%s: %s%s", left ? "‹ " : "", lane, phrase, left ? "" : " ›");
    g_autofree char *text = text_shortened(whole, canvas->right - canvas->margin);
    struct pen pen = pen_in(canvas->area, row);

    pen.x = left ? canvas->margin : canvas->right - text_width(text);
    uint32_t position = scene_position_of(timeline->scene, index);
    pen.reversed = position == timeline->cursor;
    pen_put(&pen, timeline->focus && !is_dimmed(canvas, position) ? STYLE_PLAIN : STYLE_DIM, text);
}

static void draw_place(const struct canvas *canvas, int row, uint32_t index)
{
    struct pen pen = pen_in(canvas->area, row);
    g_autofree char *place = trace_event_place(canvas->trace, index);
    g_autofree char *shown = text_shortened(place, PLACE_WIDTH - 2);
    const struct site *site = trace_site_of(canvas->trace, &canvas->trace->events[index]);

    pen.x = canvas->right + 1;
    pen_field(&pen, STYLE_DIM, site ? shown : "", PLACE_WIDTH - 1);
    if (!site || pen_room(&pen) < PLACE_WIDTH)
        return;
    g_autofree char *source =
        trace_source_line(canvas->trace, site_user_frame(site)->file, site_user_frame(site)->line);
    pen_put(&pen, STYLE_DIM, source ? g_strstrip(source) : "");
}

static void draw_event(struct canvas *canvas, int row, uint32_t position)
{
    uint32_t index = scene_event_at(canvas->timeline->scene, position);
    const struct event *event = &canvas->trace->events[index];
    int column = column_of(canvas, index);
    struct pen pen = lane_pen(canvas, row, column);

    pen.reversed = position == canvas->timeline->cursor;
    draw_stamp(canvas, row, position);
    if (canvas->right < canvas->area.width)
        draw_place(canvas, row, index);
    if (!in_view(canvas, column)) {
        draw_out_of_view(canvas, row, index);
    } else if (event->kind == EVENT_FENCE || event->kind == EVENT_MEMBARRIER) {
        draw_barrier(canvas, &pen, index, is_dimmed(canvas, position));
    } else if (app_is_live_end(canvas->app, index)) {
        pen_put(&pen, STYLE_DIM, "(goes on)");
    } else if (event->kind == EVENT_GAP) {
        draw_gap(&pen, event);
    } else {
        if (!canvas->timeline->focus || column == canvas->count - 1)
            pen.end = canvas->right;
        else
            pen.end--;
        draw_text(canvas, &pen, index, is_dimmed(canvas, position));
    }
    canvas->text_end[row] = pen.x;
}

static void draw_elision(const struct canvas *canvas, int row, uint32_t position)
{
    struct pen pen = lane_pen(canvas, row, 0);
    uint32_t skipped = position - rows_step(&canvas->timeline->shown, position, -1) - 1;
    g_autofree char *count = count_text(skipped);

    pen_printf(&pen, STYLE_DIM, "(%s event%s folded)", count, skipped == 1 ? "" : "s");
}

static void draw_move(const struct canvas *canvas, struct pen pen, struct line line, uint32_t index)
{
    const struct event *event = &canvas->trace->events[index];
    g_autofree char *thread = trace_thread_name(canvas->trace, event->thread);

    if (line.kind == LINE_SWITCH)
        pen_printf(&pen, STYLE_DIM, "(now %s)", thread);
    else if (canvas->timeline->lanes_by == OBSERVE_CPUS)
        pen_printf(&pen, STYLE_DIM, "(%s, from CPU %u)", thread,
                   canvas->trace->events[canvas->trace->previous[index]].cpu);
    else
        pen_printf(&pen, STYLE_DIM, "(moves to CPU %u)", event->cpu);
}

static void draw_missing_barrier(struct pen pen)
{
    static const char *const labels[] = { "no barrier: these can swap", "these can swap",
                                          "can swap" };
    size_t choice = 0;

    while (choice + 1 < G_N_ELEMENTS(labels) && text_width(labels[choice]) > pen_room(&pen))
        choice++;
    pen_put(&pen, STYLE_BAD, labels[choice]);
}

static void draw_ending(const struct canvas *canvas, int row)
{
    struct trace_ending ending = canvas->trace->ending;
    bool fails =
        ending.kind != ENDING_DETACHED && (ending.kind != ENDING_EXITED || ending.code != 0);
    g_autofree char *text = ending_text(ending);
    struct pen pen = pen_in(canvas->area, row);

    pen.x = text_x(canvas, 0);
    pen_printf(&pen, fails ? STYLE_BAD : STYLE_DIM, "%s%s", fails ? "✖ " : "", text ? text : "");
}

static void draw_line(struct canvas *canvas, int row)
{
    struct line line = g_array_index(canvas->lines, struct line, row);
    uint32_t index = scene_event_at(canvas->timeline->scene, line.position);
    int column = column_of(canvas, index);

    for (int lane = 0; !canvas->timeline->focus && line.kind != LINE_ENDING && lane < canvas->count;
         lane++) {
        struct pen edge = lane_pen(canvas, row, lane);

        edge.x -= BRACKET;
        pen_put(&edge, STYLE_DIM, "│");
    }
    if (line.kind == LINE_EVENT)
        draw_event(canvas, row, line.position);
    else if (line.kind == LINE_ELISION)
        draw_elision(canvas, row, line.position);
    else if (line.kind == LINE_ENDING)
        draw_ending(canvas, row);
    else if (line.kind == LINE_MISSING && in_view(canvas, column))
        draw_missing_barrier(lane_pen(canvas, row, column));
    else if (in_view(canvas, column))
        draw_move(canvas, lane_pen(canvas, row, column), line, index);
}

int draw_lanes(struct app *app, const GArray *lines, int event_width, struct area area)
{
    g_autofree int *text_end = g_new0(int, lines->len + 1);
    struct pen heads = take_top_row(&area);
    struct canvas canvas = { .app = app,
                             .timeline = &app->timeline,
                             .trace = app_trace(app),
                             .lines = lines,
                             .area = area,
                             .text_end = text_end };

    canvas_lay_out(&canvas, &app->timeline, event_width);
    draw_heads(&canvas, heads);
    for (guint row = 0; row < lines->len; row++)
        draw_line(&canvas, (int)row);
    if (app->timeline.focus)
        draw_links(&canvas);
    return canvas.count;
}
