/* Every access to one location, in the order in which they took effect. The list is the history's
 * chain itself, so a location with millions of accesses opens as fast as any. */
#include "trace/names.h"
#include "tui/views/app.h"
#include "tui/views/editor.h"
#include "tui/views/list.h"
#include "tui/views/words.h"

enum { NUMBER_WIDTH = 12, TIME_WIDTH = 11, THREAD_WIDTH = 14, ACCESS_WIDTH = 22 };
enum { PLACE_ROOM = 18, LONGEST_SKIP = 4096 };

struct state {
    const struct scene *scene;
    uint32_t cursor; /* NO_EVENT if the timeline's is on no access */
    int row, height; /* of the cursor, and of the view */
};

static void *open_history(struct app *app)
{
    struct state *state = g_new0(struct state, 1);
    uint32_t event = timeline_event(&app->timeline);

    state->scene = app->timeline.scene;
    state->cursor =
        event != NO_EVENT && event_is_access(&app_trace(app)->events[event]) ? event : NO_EVENT;
    state->row = app->screen.height / 3;
    return state;
}

/* The next access in `direction` that is no further turn of a spin, or NO_EVENT. */
static uint32_t neighbour(const struct scene *scene, uint32_t event, int direction)
{
    const uint32_t *chain = direction > 0 ? scene->history->later : scene->history->earlier;

    for (int skipped = 0; (event = chain[event]) != NO_EVENT && skipped < LONGEST_SKIP; skipped++)
        if (rows_has(&scene->folded, scene_position_of(scene, event)))
            break;
    return event;
}

/* Goes up to `*count` accesses on, or back; leaves in `*count` how many it went. */
static uint32_t walk(const struct state *state, uint32_t event, int *count)
{
    int direction = *count > 0 ? 1 : -1, gone = 0;

    for (uint32_t next;
         gone != *count && (next = neighbour(state->scene, event, direction)) != NO_EVENT;
         gone += direction)
        event = next;
    *count = gone;
    return event;
}

static char *access_text(const struct scene *scene, uint32_t index)
{
    const struct trace *trace = scene->trace;
    const struct event *event = &trace->events[index];
    g_autofree char *value = trace_value_name(trace, index, event->value);
    g_autofree char *written = trace_value_name(trace, index, event_written_value(event));
    g_autofree char *turns = turns_text(scene, index, true);

    if (event->flags & EVENT_RANGE)
        return g_strdup_printf("%s (a range)", event_kind_name(event->kind));
    if (event->kind == EVENT_RMW)
        return g_strdup_printf("rmw   %s -> %s", value, written);
    if (event->kind == EVENT_STORE)
        return g_strdup_printf("store %s", value);
    return g_strdup_printf("  load %s%s%s%s", value, event->flags & EVENT_UNSURE ? "?" : "",
                           turns ? " " : "", turns ? turns : "");
}

static void draw_access(const struct scene *scene, uint32_t index, struct pen pen)
{
    const struct event *event = &scene->trace->events[index];
    g_autofree char *number = count_text(scene_position_of(scene, index) + 1ULL);
    g_autofree char *label = g_strconcat("#", number, NULL);
    g_autofree char *time = time_text((int64_t)event->time);
    g_autofree char *thread = trace_thread_name(scene->trace, event->thread);
    g_autofree char *short_thread = text_shortened(thread, THREAD_WIDTH - 1);
    g_autofree char *access = access_text(scene, index);
    g_autofree char *place = trace_event_place(scene->trace, index);

    if (pen_room(&pen) > NUMBER_WIDTH + THREAD_WIDTH + ACCESS_WIDTH)
        pen_field(&pen, STYLE_DIM, label, NUMBER_WIDTH);
    if (scene->trace->from_run &&
        pen_room(&pen) > TIME_WIDTH + THREAD_WIDTH + ACCESS_WIDTH + PLACE_ROOM)
        pen_field(&pen, STYLE_DIM, time, TIME_WIDTH);
    pen_field(&pen, STYLE_PLAIN, short_thread, THREAD_WIDTH);
    pen_field(&pen, event_style(event), access, ACCESS_WIDTH);
    pen_put(&pen, STYLE_DIM, place);
    pen_tag(&pen, STYLE_BARRIER, notable_order(scene->trace, event));
    if (scene_missed_store(scene, index) != NO_EVENT)
        pen_put(&pen, STYLE_BAD, " STALE");
}

static void draw_history(struct app *app G_GNUC_UNUSED, void *data, struct area area)
{
    struct state *state = data;
    struct pen pen = take_top_row(&area);

    if (state->cursor == NO_EVENT) {
        pen_rule(&pen, STYLE_STRONG, "─", "the cursor is on no location");
        return;
    }
    g_autofree char *name = trace_location_name(state->scene->trace, state->cursor);
    g_autofree char *title =
        g_strdup_printf("history of %s: each store, then the loads that read it", name);
    pen_rule(&pen, STYLE_STRONG, "─", title);
    state->height = area.height;
    int below = area.height - 1;
    walk(state, state->cursor, &below);
    int above = -MAX(MIN(state->row, area.height - 1), MAX(area.height - 1 - below, 0));
    uint32_t event = walk(state, state->cursor, &above);
    state->row = -above;
    for (int row = 0; row < area.height && event != NO_EVENT; row++) {
        draw_access(state->scene, event, list_pen(area, row, event == state->cursor));
        event = neighbour(state->scene, event, 1);
    }
}

static void move(struct state *state, int rows, bool scroll)
{
    state->cursor = walk(state, state->cursor, &rows);
    if (!scroll)
        state->row = MAX(state->row + rows, 0);
}

static bool act_in_history(struct app *app, void *data, enum action action)
{
    struct state *state = data;
    const struct history *history = state->scene->history;
    int rows = rows_moved_by(action, state->height);

    if (state->cursor == NO_EVENT)
        return false;
    if (rows != 0) {
        move(state, rows, action != ACTION_DOWN && action != ACTION_UP);
    } else if (action == ACTION_FIRST || action == ACTION_LAST) {
        state->cursor = index_map_get(action == ACTION_FIRST ? &history->first : &history->last,
                                      app_trace(app)->events[state->cursor].address);
    } else if (action == ACTION_EDIT) {
        edit_event(app, state->cursor);
    } else if (action == ACTION_CHOOSE) {
        app_jump(app, state->cursor);
        app_return_to_timeline(app);
    } else if (action == ACTION_HISTORY) {
        app_close_view(app);
    } else {
        return false;
    }
    return true;
}

static void click_in_history(struct app *app G_GNUC_UNUSED, void *data, int row)
{
    struct state *state = data;

    if (state->cursor != NO_EVENT && row > 0)
        move(state, row - 1 - state->row, false);
}

const struct view history_view = {
    .scope = IN_HISTORY,
    .open = open_history,
    .draw = draw_history,
    .act = act_in_history,
    .click = click_in_history,
    .close = g_free,
};
