#include "replay/perceived/visible.h"
#include "trace/names.h"
#include "tui/views/panes.h"

enum { NAME_WIDTH = 22, CELL_WIDTH = 14, WIDEST_CELL = 26, MOST_CELLS = 8 };

/* The weakest model on show, or on which the finding on show rests, has the most to tell. */
static enum model telling_model(const struct app *app)
{
    static const enum model weakest_first[] = { MODEL_ARM64, MODEL_LKMM, MODEL_C11,
                                                MODEL_ALPHA, MODEL_TSO,  MODEL_SC };
    const struct study *study = document_study(&app->document);
    model_set models = study ? study->analysis->models : app->document.source.models;

    if (app_finding(app) && app_finding(app)->finding->status != STATUS_OBSERVED)
        models = app_finding(app)->finding->models;
    for (size_t i = 0; i < G_N_ELEMENTS(weakest_first); i++)
        if (models & MODEL_BIT(weakest_first[i]))
            return weakest_first[i];
    return MODEL_TSO;
}

/* The latest access to each of the locations that were touched last, by address. */
static GArray *recent_accesses(const struct timeline *timeline, const struct moment *moment,
                               int most)
{
    const struct event *events = timeline->scene->trace->events;
    GArray *accesses = g_array_new(FALSE, FALSE, sizeof(uint32_t));

    for (uint32_t back = 0; back < moment->recent.count && (int)accesses->len < most; back++) {
        uint32_t event = scene_event_at(timeline->scene, timeline->cursor - back);
        guint place = 0;

        if (!event_is_access(&events[event]) || events[event].flags & EVENT_RANGE)
            continue;
        while (place < accesses->len &&
               events[g_array_index(accesses, uint32_t, place)].address < events[event].address)
            place++;
        if (place == accesses->len ||
            events[g_array_index(accesses, uint32_t, place)].address != events[event].address)
            g_array_insert_val(accesses, place, event);
    }
    return accesses;
}

static void add_cell(struct page *page, enum style style, const char *text, int width)
{
    g_autofree char *shown = text_shortened(text, width - 1);

    page_add(page, style, "%s%*s", shown, width - text_width(shown), "");
}

/* A CPU sees what the thread that last ran on it sees. */
static uint32_t thread_in(const struct timeline *timeline, uint32_t lane)
{
    uint32_t event =
        scene_latest_in_lane(timeline->scene, timeline->lanes_by, lane, timeline->cursor);

    if (event == NO_EVENT)
        event = scene_first_in_lane(timeline->scene, timeline->lanes_by, lane);
    return timeline->scene->trace->events[event].thread;
}

static void add_values(struct page *page, const struct moment *moment, uint32_t thread,
                       uint32_t access, int width)
{
    struct visible_value values[MOST_VISIBLE];
    size_t count = moment_visible_values(moment, thread, access, values);
    g_autoptr(GString) text = g_string_new(NULL);

    for (size_t i = 0; i < count; i++) {
        g_autofree char *value =
            trace_value_name(moment->history->graph->trace, values[i].access, values[i].value);

        g_string_append_printf(text, "%s%s", i ? " or " : "", value);
    }
    add_cell(page, count > 1 ? STYLE_STORE : STYLE_PLAIN, text->str, width);
}

void compose_values(const struct app *app, struct page *page, int height)
{
    const struct timeline *timeline = &app->timeline;
    const uint32_t *lanes = &g_array_index(timeline->lanes, uint32_t, timeline->first_lane);
    int columns = CLAMP((page->width - NAME_WIDTH) / CELL_WIDTH, 1, MOST_CELLS);
    struct moment moment;

    columns = MAX(MIN(columns, (int)timeline->lanes->len - timeline->first_lane), 1);
    int width = CLAMP((page->width - NAME_WIDTH) / columns, CELL_WIDTH, WIDEST_CELL);
    moment_init(&moment, timeline->scene->history, timeline->cursor, telling_model(app));
    page_line(page, moment.forbidden ? STYLE_BAD : STYLE_DIM,
              moment.forbidden
                  ? "%s forbids what has just happened; these are the newest values:"
                  : "What a load could return after this event, under %s, newest first:",
              model_name(moment.model));
    page_line(page, STYLE_PLAIN, "%*s", NAME_WIDTH, "");
    for (int column = 0; column < columns; column++) {
        g_autofree char *name = observer_name(app_trace(app), timeline->lanes_by, lanes[column]);

        add_cell(page, STYLE_STRONG, name, width);
    }
    g_autoptr(GArray) accesses = recent_accesses(timeline, &moment, height - 2);
    for (guint i = 0; i < accesses->len; i++) {
        uint32_t access = g_array_index(accesses, uint32_t, i);
        g_autofree char *name = trace_location_name(app_trace(app), access);

        page_line(page, STYLE_KEY, "%s", access == timeline_event(timeline) ? "▸" : " ");
        add_cell(page, STYLE_PLAIN, name, NAME_WIDTH - 1);
        for (int column = 0; column < columns; column++)
            add_values(page, &moment, thread_in(timeline, lanes[column]), access, width);
    }
    moment_clear(&moment);
}
