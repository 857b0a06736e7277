#include "tui/views/app.h"

#include "trace/names.h"

static bool start(struct app *app, struct scan *scan, const char *text, uint32_t from,
                  int direction)
{
    g_autoptr(GError) error = NULL;

    if (scan_start(scan, app->timeline.scene, text, from, direction, &error))
        return true;
    app_say(app, "%s", error->message);
    return false;
}

static void search_on(struct app *app, int direction)
{
    if (app->search)
        start(app, &app->searching, app->search, app->timeline.cursor, direction);
    else
        app_say(app, "Nothing has been searched for; / starts a search");
}

static void accept_search(struct app *app, const char *text)
{
    if (*text) {
        g_free(app->search);
        app->search = g_strdup(text);
    }
    search_on(app, 1);
}

void app_set_filter(struct app *app, const char *filter, const char *title)
{
    scan_stop(&app->filtering);
    g_clear_pointer(&app->filter, g_free);
    g_clear_pointer(&app->filter_title, g_free);
    if (filter && start(app, &app->filtering, filter, NO_EVENT, 1)) {
        app->filter = g_strdup(filter);
        app->filter_title = g_strdup(title);
        return;
    }
    selection_clear(&app->timeline.selection);
    timeline_rebuild(&app->timeline);
}

static void accept_filter(struct app *app, const char *text)
{
    app_set_filter(app, *text ? text : NULL, text);
}

static void toggle_filter(struct app *app, enum query_aspect aspect)
{
    uint32_t event = timeline_event(&app->timeline);
    g_autofree char *word =
        event == NO_EVENT ? NULL : query_word_for(app_trace(app), event, aspect);

    if (!word || g_strcmp0(word, app->filter) == 0) {
        app_set_filter(app, NULL, NULL);
        return;
    }
    g_autofree char *name = trace_location_name(app_trace(app), event);
    g_autofree char *title = g_strconcat("location:", name, NULL);
    app_set_filter(app, word, g_str_has_prefix(word, "location:") ? title : word);
}

bool app_act_on_search(struct app *app, enum action action)
{
    if (action == ACTION_SEARCH)
        app_ask(app, "search", NULL, accept_search);
    else if (action == ACTION_NEXT_MATCH || action == ACTION_PREVIOUS_MATCH)
        search_on(app, action == ACTION_NEXT_MATCH ? 1 : -1);
    else if (action == ACTION_FILTER)
        app_ask(app, "filter", app->filter, accept_filter);
    else if (action == ACTION_ONLY_THREAD)
        toggle_filter(app, ASPECT_THREAD);
    else if (action == ACTION_ONLY_LOCATION)
        toggle_filter(app, ASPECT_LOCATION);
    else if (action == ACTION_ONLY_KIND)
        toggle_filter(app, ASPECT_KIND);
    else
        return false;
    return true;
}

void app_restart_scans(struct app *app)
{
    if (scan_is_running(&app->searching))
        search_on(app, app->searching.direction);
    if (app->filter)
        start(app, &app->filtering, app->filter, NO_EVENT, 1);
}

static void finish_filter(struct app *app)
{
    selection_clear(&app->timeline.selection);
    app->timeline.selection = app->filtering.selection;
    app->filtering.selection = (struct selection){ 0 };
    scan_stop(&app->filtering);
    timeline_rebuild(&app->timeline);
}

static bool search_slice(struct app *app)
{
    struct scan *scan = &app->searching;
    enum scan_result result = scan_search(scan, &app->timeline.candidates);
    int64_t moved = (int64_t)scan->position - app->timeline.cursor;
    bool wrapped = result == SCAN_FOUND && moved * scan->direction <= 0;

    if (result == SCAN_GOES_ON)
        return true;
    /* The rest of the trace is on its way, and the search starts again with it. */
    if (!app->document.complete && (result == SCAN_EXHAUSTED || wrapped)) {
        scan->left = 0;
        return false;
    }
    if (result == SCAN_FOUND) {
        app_jump(app, scene_event_at(scan->scene, scan->position));
        app_say(app, "%s '%s'   . next match   , previous", wrapped ? "Wrapped round to" : "Found",
                app->search);
    } else {
        app_say(app, "No event matches '%s'%s", app->search, app->filter ? " in this filter" : "");
    }
    scan_stop(scan);
    return true;
}

bool app_scan(struct app *app)
{
    if (!scan_is_running(&app->filtering))
        return scan_is_running(&app->searching) && search_slice(app);
    if (scan_filter(&app->filtering))
        finish_filter(app);
    return true;
}
