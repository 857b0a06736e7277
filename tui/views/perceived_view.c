#include "trace/names.h"
#include "tui/data/comparison.h"
#include "tui/screen/wires.h"
#include "tui/views/app.h"
#include "tui/views/editor.h"
#include "tui/views/list.h"
#include "tui/views/words.h"

enum { TRACKS = 4, WIDEST_SIDE = 40, NOTES_HEIGHT = 6, HEAD_ROWS = 1 };

struct state {
    struct comparison comparison;
    struct list list;
};

static const struct comparison_row *row_at(const struct state *state, int index)
{
    return &g_array_index(state->comparison.rows, struct comparison_row, index);
}

static uint32_t event_in(const struct comparison_row *row)
{
    return row->step ? row->step->event : row->committed->event;
}

/* Puts the cursor on the row that is nearest to the timeline's. */
static void place_cursor(struct state *state, const struct timeline *timeline)
{
    int64_t nearest = INT64_MAX;

    state->list.count = (int)state->comparison.rows->len;
    for (int i = 0; i < state->list.count; i++) {
        int64_t distance = (int64_t)scene_position_of(timeline->scene, event_in(row_at(state, i))) -
                           timeline->cursor;

        if (ABS(distance) < nearest) {
            nearest = ABS(distance);
            state->list.cursor = i;
        }
    }
    state->list.top = state->list.cursor - state->list.height / 2;
}

static void *open_perceived(struct app *app)
{
    struct state *state = g_new0(struct state, 1);

    state->comparison = comparison_new(&app->timeline);
    state->list.height = MAX(app->screen.height - 2 * NOTES_HEIGHT, 1);
    place_cursor(state, &app->timeline);
    return state;
}

static void close_perceived(void *state)
{
    comparison_clear(&((struct state *)state)->comparison);
    g_free(state);
}

static void draw_own(const struct app *app, struct pen *pen, uint32_t index)
{
    const struct event *event = &app_trace(app)->events[index];
    g_autofree char *phrase = event_phrase(app_trace(app), app->timeline.focus, index);
    g_autofree char *shown = text_shortened(phrase, pen_room(pen));

    if (event->kind == EVENT_FENCE) {
        pen->end = MIN(pen->end, pen->x + WIDEST_SIDE / 2);
        pen_rule(pen, STYLE_BARRIER, fence_character(event->fence), fence_name(event->fence));
        return;
    }
    pen_put(pen, event_style(event), shown);
    pen->reversed = false;
    pen_tag(pen, STYLE_BARRIER, notable_order(app_trace(app), event));
}

/* `wired` says that a line shows where an arrival comes from. */
static void draw_step(const struct app *app, const struct state *state, struct pen *pen,
                      const struct perceived_step *step, bool wired)
{
    const struct trace *trace = app_trace(app);
    const char *mark = step->mark == MARK_CROSSING ? " CROSSING" : " DISPUTED";

    if (!step->arrival) {
        pen->x += 2;
        draw_own(app, pen, step->event);
        return;
    }
    int mark_width =
        step->mark != MARK_NONE && pen_room(pen) > 2 * text_width(mark) ? text_width(mark) : 0;
    g_autofree char *store = perceived_store_text(trace, step->event);
    g_autofree char *shown = text_shortened(store, pen_room(pen) - 2 - mark_width);
    g_autofree char *writer =
        observer_name(trace, state->comparison.kind,
                      observer_of(&trace->events[step->event], state->comparison.kind));
    pen_printf(pen, perceived_step_proved(step) ? STYLE_STRONG : STYLE_DIM, "%s %s",
               perceived_step_proved(step) ? "●" : "○", shown);
    pen->reversed = false;
    pen_put(pen, STYLE_BAD, mark_width ? mark : "");
    if (!wired && pen_room(pen) > text_width(writer) + (int)strlen(" from"))
        pen_printf(pen, STYLE_DIM, " from %s", writer);
}

/* Draws the left side, and returns where its text ends. */
static int draw_row(const struct app *app, const struct state *state, struct area area, int index,
                    int side)
{
    const struct comparison_row *row = row_at(state, index);
    struct pen left = pen_in(area, index - state->list.top), right = left;
    bool at_cursor = index == state->list.cursor;

    pen_put(&left, STYLE_KEY, at_cursor ? "▸" : " ");
    left.end = MIN(left.end, side - 1);
    left.reversed = at_cursor && !row->step;
    if (row->committed)
        draw_step(app, state, &left, row->committed, false);
    right.x = side + TRACKS + 3;
    right.reversed = at_cursor;
    if (row->step)
        draw_step(app, state, &right, row->step, row->commit_row >= 0);
    return left.x;
}

static void draw_rows(const struct app *app, const struct state *state, struct area area, int side)
{
    g_autofree int *ends = g_new0(int, state->list.count);
    struct wires wires = wires_new(area);
    int top = state->list.top, head = side + TRACKS + 1, late = 0;

    for (int index = top; index < MIN(state->list.count, top + area.height); index++)
        ends[index] = draw_row(app, state, area, index, side);
    for (int index = 0; index < state->list.count; index++) {
        const struct comparison_row *row = row_at(state, index);

        if (row->commit_row < 0)
            continue;
        late += row->commit_row != index;
        wires_add(&wires,
                  (struct route){ row->commit_row - top, ends[row->commit_row] + 1,
                                  head - 2 - (late + TRACKS - 1) % TRACKS, index - top, head },
                  (struct stroke){ row->step->mark != MARK_NONE && row->step->overtaken ? STYLE_BAD
                                                                                        : STYLE_DIM,
                                   !perceived_step_proved(row->step) });
    }
    wires_draw(&wires);
    for (int index = top; index < MIN(state->list.count, top + area.height); index++) {
        struct pen pen = pen_in(area, index - top);

        pen.x = head;
        if (row_at(state, index)->commit_row >= 0)
            pen_put(&pen, STYLE_DIM, "▶");
    }
}

static void append_bound(GString *text, const struct app *app, const char *lead, uint32_t access)
{
    if (access == NO_EVENT)
        return;
    g_autofree char *phrase = event_phrase(app_trace(app), app->timeline.focus, access);
    g_string_append_printf(text, " %s '%s'.", lead, phrase);
}

static void add_evidence(struct page *page, const struct app *app,
                         const struct perceived_step *step)
{
    g_autoptr(GString) text =
        g_string_new(perceived_step_proved(step) ? "Proved:" : "Only possible:");

    append_bound(text, app, "It had not arrived at", step->after);
    append_bound(text, app, "It had arrived by", step->by);
    if (!perceived_step_proved(step))
        g_string_append(text, " no value that this observer loaded tells when it arrived.");
    page_paragraph(page, STYLE_PLAIN, text->str);
}

static void draw_notes(const struct app *app, const struct state *state, struct area area)
{
    const GArray *conflicts = state->comparison.perception->conflicts;
    const struct perceived_step *step = row_at(state, state->list.cursor)->step;
    const struct focus *focus = app->timeline.focus;
    struct page page = page_new(inset(area).width);
    struct pen rule = take_top_row(&area);

    pen_rule(&rule, STYLE_DIM, "─", "● a store arrives, as loads prove   ○ one possible place");
    if (step && step->arrival)
        add_evidence(&page, app, step);
    for (guint i = 0; i < conflicts->len && page_height(&page) < area.height; i++) {
        const struct perceived_conflict *conflict =
            &g_array_index(conflicts, struct perceived_conflict, i);
        g_autofree char *text =
            perceived_conflict_text(app_trace(app), state->comparison.kind, conflict);

        page_line(&page, STYLE_BAD, conflict->mark == MARK_CROSSING ? "Crossing: " : "Disputed: ");
        page_flow(&page, STYLE_PLAIN, text);
    }
    if (conflicts->len == 0)
        page_paragraph(&page, STYLE_DIM, "The values prove no crossing in these events.");
    if (focus && focus->changed.event != NO_EVENT && focus_holds(focus, app->timeline.cursor))
        page_paragraph(&page, STYLE_DIM, "This is the finding's outcome, not the recorded one.");
    page_draw(&page, 0, inset(area));
    page_clear(&page);
}

static void draw_perceived(struct app *app, void *data, struct area area)
{
    struct state *state = data;
    const struct comparison *comparison = &state->comparison;
    struct pen heads = take_top_row(&area);
    int side = MIN((area.width - TRACKS - 2) / 2, WIDEST_SIDE);

    if (state->list.count == 0) {
        pen_put(&heads, STYLE_PLAIN, " Near the cursor, nobody else is there to perceive a store.");
        return;
    }
    g_autofree char *writer = observer_name(app_trace(app), comparison->kind,
                                            comparison_party(comparison, comparison->writer));
    g_autofree char *observer = observer_name(app_trace(app), comparison->kind,
                                              comparison_party(comparison, comparison->observer));
    g_autofree char *committed = g_strdup_printf("   %s commits", writer);
    pen_field(&heads, STYLE_STRONG, committed, side + TRACKS + 3);
    pen_printf(&heads, STYLE_STRONG, "  %s perceives", observer);
    struct area notes = take_bottom(&area, area.height > 2 * NOTES_HEIGHT ? NOTES_HEIGHT : 0);
    list_settle(&state->list, area.height);
    draw_rows(app, state, area, side);
    draw_notes(app, state, notes);
}

/* At an end of the window, the next one is taken around the row there. */
static void slide(struct app *app, struct state *state, uint32_t position)
{
    struct comparison *comparison = &state->comparison;
    uint32_t observer = comparison_party(comparison, comparison->observer);
    uint32_t writer = comparison_party(comparison, comparison->writer);

    timeline_jump(&app->timeline, position);
    comparison_clear(comparison);
    *comparison = comparison_new(&app->timeline);
    comparison_prefer(comparison, observer, writer);
    place_cursor(state, &app->timeline);
}

static bool move(struct app *app, struct state *state, enum action action)
{
    const GArray *window = state->comparison.perception->events;
    uint32_t total = app_trace(app)->event_count;
    int before = state->list.cursor, rows = rows_moved_by(action, state->list.height);

    if (!list_act(&state->list, action))
        return false;
    if (app->timeline.focus || window->len == total)
        return true;
    if (rows == 0)
        slide(app, state, action == ACTION_FIRST ? 0 : total - 1);
    else if (state->list.cursor == before)
        slide(app, state,
              CLAMP((int64_t)app->timeline.cursor + (rows > 0 ? 1 : -1) * COMPARED_EVENTS / 2, 0,
                    total - 1));
    return true;
}

static bool act_in_perceived(struct app *app, void *data, enum action action)
{
    struct state *state = data;

    if (action == ACTION_SWITCH_LANES) {
        app_switch_lanes(app);
        comparison_clear(&state->comparison);
        state->comparison = comparison_new(&app->timeline);
        place_cursor(state, &app->timeline);
        return true;
    }
    if (action == ACTION_LEFT || action == ACTION_RIGHT || action == ACTION_NEXT_PANE) {
        comparison_turn(&state->comparison, action == ACTION_NEXT_PANE,
                        action == ACTION_LEFT ? -1 : 1);
        place_cursor(state, &app->timeline);
        return true;
    }
    if (state->list.count == 0)
        return false;
    uint32_t event = event_in(row_at(state, state->list.cursor));
    if (action == ACTION_EDIT) {
        edit_event(app, event);
    } else if (action == ACTION_CHOOSE || action == ACTION_HISTORY) {
        app_jump(app, event);
        app_return_to_timeline(app);
        if (action == ACTION_HISTORY)
            app_open_view(app, &history_view);
    } else {
        return move(app, state, action);
    }
    return true;
}

static void click_in_perceived(struct app *app G_GNUC_UNUSED, void *state, int row)
{
    list_click(&((struct state *)state)->list, row - HEAD_ROWS);
}

const struct view perceived_view = {
    .scope = IN_PERCEIVED,
    .open = open_perceived,
    .draw = draw_perceived,
    .act = act_in_perceived,
    .click = click_in_perceived,
    .close = close_perceived,
};
