#include "tui/views/canvas.h"
#include "tui/views/editor.h"
#include "tui/views/list.h"
#include "tui/views/panes.h"
#include "tui/views/words.h"

struct state {
    const struct scene *measured;
    int event_width;
    GArray *lines; /* as last drawn */
    int height, lanes_in_view;
};

static void *open_timeline(struct app *app G_GNUC_UNUSED)
{
    struct state *state = g_new0(struct state, 1);

    state->lines = g_array_new(FALSE, FALSE, sizeof(struct line));
    return state;
}

static void close_timeline(void *data)
{
    struct state *state = data;

    g_array_unref(state->lines);
    g_free(state);
}

static void draw_nothing(const struct app *app, struct area area)
{
    struct page page = page_new(inset(area).width);

    page_blank(&page);
    if (app_trace(app)->event_count > 0)
        page_paragraph(&page, STYLE_PLAIN, "No event passes the filter. Esc removes it.");
    else if (app->document.live || !app->document.complete)
        page_paragraph(&page, STYLE_PLAIN, "Waiting for the first events.");
    else
        page_paragraph(&page, STYLE_PLAIN, "This trace holds no events, so nothing was checked.");
    page_draw(&page, 0, inset(area));
    page_clear(&page);
}

static void draw_timeline(struct app *app, void *data, struct area area)
{
    struct state *state = data;

    g_array_set_size(state->lines, 0);
    if (app->timeline.cursor == NO_EVENT) {
        draw_nothing(app, area);
        return;
    }
    if (state->measured != app->timeline.scene)
        state->event_width = usual_event_width(app->timeline.scene);
    state->measured = app->timeline.scene;
    draw_pane(app, &area);
    state->height = area.height - 1;
    g_array_unref(state->lines);
    state->lines = timeline_lay_out(&app->timeline, state->height);
    state->lanes_in_view = draw_lanes(app, state->lines, state->event_width, area);
}

static bool move(struct app *app, const struct state *state, enum action action)
{
    struct timeline *timeline = &app->timeline;
    int rows = rows_moved_by(action, state->height);

    if (action == ACTION_FIRST || action == ACTION_LAST) {
        timeline->cursor = rows_nearest(&timeline->shown, action == ACTION_FIRST ? 0 : NO_EVENT);
    } else if (rows != 0) {
        timeline->cursor = timeline_row_from(timeline, timeline->cursor, rows);
        if (action != ACTION_DOWN && action != ACTION_UP)
            timeline->top = timeline_row_from(timeline, timeline->top, rows);
    } else {
        return false;
    }
    timeline->following = action == ACTION_LAST && (app->document.live || !app->document.complete);
    timeline->frame_first = NO_EVENT;
    app->wanted = NO_EVENT;
    scan_stop(&app->searching);
    return true;
}

static void scroll_lanes(struct app *app, const struct state *state, int direction)
{
    struct timeline *timeline = &app->timeline;
    int last = MAX((int)timeline->lanes->len - state->lanes_in_view, 0);

    if (last == 0)
        app_say(app, "Every lane is in view");
    timeline->first_lane = CLAMP(timeline->first_lane + direction, 0, last);
    timeline->reveal_lane = false;
}

static void jump_or_say(struct app *app, uint32_t event, const char *otherwise)
{
    if (event == NO_EVENT)
        app_say(app, "%s", otherwise);
    else
        app_jump(app, event);
}

/* From a store, the way leads back to the load that led there, if one did. */
static void follow(struct app *app, uint32_t index)
{
    const struct scene *scene = app->timeline.scene;
    const struct focus *focus = app->timeline.focus;
    const struct event *event = &scene->trace->events[index];
    uint32_t came_from =
        app->trail->len
            ? scene_event_at(scene, g_array_index(app->trail, uint32_t, app->trail->len - 1))
            : index;

    if (event_reads(event))
        jump_or_say(app,
                    focus && focus->supposed.load == index ? focus->supposed.store
                                                           : scene->graph->source[index],
                    "No store in the trace gave this value; H shows the location's history");
    else if (event_writes(event) && event_reads(&scene->trace->events[came_from]) &&
             scene->graph->source[came_from] == index)
        app_jump(app, came_from);
    else if (event_writes(event))
        jump_or_say(app, scene_reader_of(scene, index), "No load read this store");
    else
        jump_or_say(app, scene_partner_of(scene, index), "There is nothing to follow from here");
}

static void go_back(struct app *app)
{
    if (app->trail->len == 0) {
        app_say(app, "There is no jump to go back from");
        return;
    }
    timeline_jump(&app->timeline, g_array_index(app->trail, uint32_t, app->trail->len - 1));
    g_array_set_size(app->trail, app->trail->len - 1);
}

static uint32_t position_at_time(const struct trace *trace, double nanoseconds)
{
    uint32_t low = 0, high = trace->event_count - 1;

    while (low < high) {
        uint32_t middle = low + (high - low) / 2;

        if ((double)trace->events[middle].time < nanoseconds)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Negative if the text names no place. */
static double position_named(const struct trace *trace, const char *text)
{
    static const struct {
        const char *unit;
        double nanoseconds;
    } units[] = { { "ns", 1 }, { "us", 1e3 }, { "ms", 1e6 }, { "s", 1e9 } };
    g_autoptr(GString) digits = g_string_new(text + (*text == '#'));
    char *unit = NULL;

    g_string_replace(digits, ",", "", 0);
    double number = g_ascii_strtod(digits->str, &unit);
    if (unit == digits->str || !(number >= 0))
        return -1;
    if (!*unit)
        return MAX(number - 1, 0);
    if (g_str_equal(unit, "%"))
        return MIN(number, 100) / 100 * (trace->event_count - 1);
    for (size_t i = 0; i < G_N_ELEMENTS(units) && trace->from_run; i++)
        if (g_str_equal(unit, units[i].unit))
            return position_at_time(trace, number * units[i].nanoseconds);
    return -1;
}

static void accept_place(struct app *app, const char *text)
{
    uint32_t count = app_trace(app)->event_count;
    double position = count > 0 ? position_named(app_trace(app), text) : -1;

    if (position < 0 && *text)
        app_say(app, "'%s' is no place; give an event's number, a percentage or a time", text);
    if (position < 0)
        return;
    if (position >= count && !app->document.complete)
        app->wanted = (uint32_t)MIN(position, NO_EVENT - 1.0);
    else if (position >= count)
        app_say(app, "The trace ends with event %u", count);
    app_jump(app, scene_event_at(app->timeline.scene, (uint32_t)MIN(position, count - 1.0)));
}

static bool act_on_event(struct app *app, uint32_t event, enum action action)
{
    const struct history *history = app->timeline.scene->history;
    const struct trace *trace = app_trace(app);

    if (action == ACTION_CHOOSE)
        follow(app, event);
    else if (action == ACTION_NEXT_IN_THREAD)
        jump_or_say(app, trace->next[event], "This is the thread's last event");
    else if (action == ACTION_PREVIOUS_IN_THREAD)
        jump_or_say(app, trace->previous[event], "This is the thread's first event");
    else if (action == ACTION_NEXT_ACCESS)
        jump_or_say(app, history->later[event], "There is no later access to this location");
    else if (action == ACTION_PREVIOUS_ACCESS)
        jump_or_say(app, history->earlier[event], "There is no earlier access to this location");
    else if (action == ACTION_HISTORY && event_is_access(&trace->events[event]))
        app_open_view(app, &history_view);
    else if (action == ACTION_HISTORY)
        app_say(app,
                "Only what is loaded or stored has a history; a shows all events at an address");
    else if (action == ACTION_BARRIER)
        app_open_view(app, &barrier_view);
    else if (action == ACTION_EDIT)
        edit_event(app, event);
    else
        return false;
    return true;
}

static void switch_run(struct app *app)
{
    const struct listed_finding *listed = app_finding(app);

    if (!listed || !forced_run_bytes(app->document.given->trace, listed->id)) {
        app_say(app, "Only a confirmed finding has a forced run; 'fenceline run' makes them");
        return;
    }
    app->recording_only = app_shows_forced_run(app);
    app_show_finding(app, app->finding);
}

static void back_out(struct app *app)
{
    if (scan_is_running(&app->searching))
        scan_stop(&app->searching);
    else if (app->filter)
        app_set_filter(app, NULL, NULL);
    else
        app_show_finding(app, NO_FINDING);
}

static void toggle_folding(struct app *app)
{
    app->timeline.unfolded = !app->timeline.unfolded;
    timeline_rebuild(&app->timeline);
    app_say(app, app->timeline.unfolded ? "Every event is shown; z folds them again"
                                        : "Spins and stretches inside a finding are folded");
}

static bool act_in_timeline(struct app *app, void *state, enum action action)
{
    uint32_t event = timeline_event(&app->timeline);

    if (action == ACTION_LEFT || action == ACTION_RIGHT)
        scroll_lanes(app, state, action == ACTION_LEFT ? -1 : 1);
    else if (action == ACTION_GO_TO)
        app_ask(app, "go to", NULL, accept_place);
    else if (action == ACTION_RETURN)
        go_back(app);
    else if (action == ACTION_SWITCH_LANES)
        app_switch_lanes(app);
    else if (action == ACTION_SWITCH_RUN)
        switch_run(app);
    else if (action == ACTION_FOLD)
        toggle_folding(app);
    else if (action == ACTION_BACK)
        back_out(app);
    else
        return move(app, state, action) || app_act_on_search(app, action) ||
               choose_pane(app, action) || (event != NO_EVENT && act_on_event(app, event, action));
    return true;
}

static void click_in_timeline(struct app *app, void *data, int row)
{
    const struct state *state = data;

    if (row == 0) {
        app_switch_lanes(app);
    } else if (row - 1 < (int)state->lines->len) {
        app->timeline.cursor = rows_nearest(
            &app->timeline.shown, g_array_index(state->lines, struct line, row - 1).position);
        app->timeline.following = false;
    } else if (row - 1 == state->height) {
        choose_pane(app, ACTION_NEXT_PANE);
    }
}

const struct view timeline_view = {
    .scope = IN_TIMELINE,
    .open = open_timeline,
    .draw = draw_timeline,
    .act = act_in_timeline,
    .click = click_in_timeline,
    .close = close_timeline,
};
