#include "tui/views/app.h"

/* What a finding needs besides the stretches between its events, and how many of those it has. */
enum { FINDING_ROWS = 24, FINDING_STRETCHES = 5 };

static void close_view(void *data)
{
    struct open_view *open = data;

    open->view->close(open->state);
}

bool app_init(struct app *app, const struct document_source *source, GError **error)
{
    *app = (struct app){ .finding = NO_FINDING, .pane = PANE_SOURCE, .wanted = NO_EVENT };
    if (!document_open(&app->document, source, error))
        return false;
    app->timeline.following = app->document.live;
    timeline_show(&app->timeline, app->document.given, 0);
    app->trail = g_array_new(FALSE, FALSE, sizeof(uint32_t));
    app->prompt.text = g_string_new(NULL);
    app->views = g_array_new(FALSE, FALSE, sizeof(struct open_view));
    g_array_set_clear_func(app->views, close_view);
    app_open_view(app, &timeline_view);
    return true;
}

void app_clear(struct app *app)
{
    g_array_unref(app->views);
    g_array_unref(app->trail);
    scan_stop(&app->searching);
    scan_stop(&app->filtering);
    timeline_clear(&app->timeline);
    document_close(&app->document);
    g_string_free(app->prompt.text, TRUE);
    g_free(app->search);
    g_free(app->filter);
    g_free(app->filter_title);
    g_free(app->message);
}

unsigned app_scopes(const struct app *app)
{
    unsigned scope = app_view(app)->view->scope;

    if (scope != IN_TIMELINE)
        return scope;
    return scope | (app->document.live ? WHILE_LIVE : 0) | (app_finding(app) ? WHILE_FOCUSED : 0);
}

void app_open_view(struct app *app, const struct view *view)
{
    for (guint i = 0; i < app->views->len; i++) {
        if (g_array_index(app->views, struct open_view, i).view == view) {
            g_array_set_size(app->views, MIN(i + 1, app->views->len - 1));
            return;
        }
    }
    /* Nobody can read a list that is replaced three times a second. */
    if (app->document.live && view != &timeline_view && !view->static_text)
        app->document.paused = true;
    struct open_view open = { view, view->open(app) };
    g_array_append_val(app->views, open);
}

void app_close_view(struct app *app)
{
    g_array_set_size(app->views, MAX(app->views->len - 1, 1));
}

void app_return_to_timeline(struct app *app)
{
    g_array_set_size(app->views, 1);
}

static void reopen_views(struct app *app)
{
    for (guint i = 0; i < app->views->len; i++) {
        struct open_view *open = &g_array_index(app->views, struct open_view, i);

        if (open->view->static_text)
            continue;
        close_view(open);
        open->state = open->view->open(app);
    }
}

void app_say(struct app *app, const char *format, ...)
{
    va_list arguments;

    g_free(app->message);
    va_start(arguments, format);
    app->message = g_strdup_vprintf(format, arguments);
    va_end(arguments);
}

void app_ask(struct app *app, const char *label, const char *text,
             void (*accept)(struct app *app, const char *text))
{
    app->prompt.label = label;
    app->prompt.accept = accept;
    g_string_assign(app->prompt.text, text ? text : "");
}

bool app_is_live_end(const struct app *app, uint32_t event)
{
    return app->document.live && ends_in_open_gap(app_trace(app), event);
}

void app_jump(struct app *app, uint32_t event)
{
    if (app->timeline.cursor != NO_EVENT)
        g_array_append_val(app->trail, app->timeline.cursor);
    timeline_jump(&app->timeline, scene_position_of(app->timeline.scene, event));
}

void app_switch_lanes(struct app *app)
{
    struct timeline *timeline = &app->timeline;

    if (!app_trace(app)->from_run) {
        app_say(app, "This trace names threads only, and no CPUs");
        return;
    }
    timeline->lanes_by = timeline->lanes_by == OBSERVE_CPUS ? OBSERVE_THREADS : OBSERVE_CPUS;
    timeline_rebuild(timeline);
}

const struct listed_finding *app_finding(const struct app *app)
{
    if (app->finding == NO_FINDING || app->finding >= (int)app->document.findings->len)
        return NULL;
    return &g_array_index(app->document.findings, struct listed_finding, app->finding);
}

bool app_shows_forced_run(const struct app *app)
{
    return app->timeline.focus && app->timeline.focus->forced;
}

static void change_scene(struct app *app, const struct scene *scene, uint32_t cursor)
{
    if (scene == app->timeline.scene)
        return;
    timeline_show(&app->timeline, scene, cursor);
    g_array_set_size(app->trail, 0);
    app_restart_scans(app);
}

/* The finding's forced run, if it is the one to show and has been loaded. */
static const struct forced_run *forced_run_for(struct app *app, const struct listed_finding *listed)
{
    struct document *document = &app->document;

    if (app->recording_only || listed->finding->status != STATUS_CONFIRMED ||
        document->imagined->len > 0)
        return NULL;
    if (document->forced && document->forced->id == listed->id)
        return document->forced->scene->trace->event_count > 0 ? document->forced : NULL;
    document_want_forced(document, listed->id);
    return NULL;
}

/* Shows the document's own trace, as it is now judged. The cursor keeps to its event, whose number
 * differs between the traces. */
static void show_document(struct app *app)
{
    const struct document *document = &app->document;
    const struct scene *scene = document_scene(document);
    uint32_t event = app_shows_forced_run(app) ? app->anchor : timeline_event(&app->timeline);

    if (event != NO_EVENT)
        event = study_from_given(document_study(document), study_to_given(app->study, event));
    app->study = document_study(document);
    app->anchor = event < scene->trace->event_count ? event : NO_EVENT;
    change_scene(app, scene, app->anchor == NO_EVENT ? 0 : scene_position_of(scene, event));
}

static void leave_finding(struct app *app)
{
    if (app->timeline.focus)
        timeline_focus(&app->timeline, NULL);
    app->finding = NO_FINDING;
    if (app->pane == PANE_WHY)
        app->pane = PANE_SOURCE;
}

void app_show_finding(struct app *app, int index)
{
    if (index != app->finding && index != NO_FINDING)
        app->pane = PANE_WHY;
    app->finding = index;
    show_document(app);
    const struct listed_finding *listed = app_finding(app);
    if (!listed || listed->fate == FATE_GONE) {
        leave_finding(app);
        return;
    }
    app->timeline.context = MAX((app->screen.height - FINDING_ROWS) / FINDING_STRETCHES, 0) + 1;
    app->timeline.unfolded = false;
    timeline_focus(&app->timeline, focus_on_finding(app->timeline.scene, listed->finding));
    const struct forced_run *run = forced_run_for(app, listed);
    if (!run)
        return;
    app->anchor = timeline_event(&app->timeline);
    change_scene(app, run->scene, 0);
    timeline_focus(&app->timeline, focus_on_forced_run(run, listed));
}

/* As in a report, a finding stands back for its cause unless it is the surer of the two. */
static bool is_symptom(const GArray *findings, const struct listed_finding *listed)
{
    const struct listed_finding *cause = listed_cause(findings, listed);

    return cause && cause->finding->status <= listed->finding->status;
}

static int compare_urgency(const void *left, const void *right, void *findings)
{
    const struct listed_finding *list = (const struct listed_finding *)((GArray *)findings)->data;
    const struct listed_finding *a = &list[*(const int *)left], *b = &list[*(const int *)right];
    int symptom = is_symptom(findings, a) - is_symptom(findings, b);

    return symptom ? symptom : (int)a->finding->status - (int)b->finding->status;
}

/* Indices into the list of findings (int): causes before symptoms, and the surest first. */
static GArray *visiting_order(GArray *findings)
{
    GArray *order = g_array_new(FALSE, FALSE, sizeof(int));

    for (int i = 0; i < (int)findings->len; i++)
        g_array_append_val(order, i);
    g_array_sort_with_data(order, compare_urgency, findings);
    return order;
}

static int next_open_finding(const struct app *app, int direction)
{
    g_autoptr(GArray) order = visiting_order(app->document.findings);
    int count = (int)order->len, place = direction < 0 ? 0 : -1;

    for (int i = 0; i < count; i++)
        if (g_array_index(order, int, i) == app->finding)
            place = i;
    for (int tried = 0; tried < count; tried++) {
        place = (place + direction + count) % count;
        int index = g_array_index(order, int, place);
        const struct listed_finding *listed =
            &g_array_index(app->document.findings, struct listed_finding, index);
        if (listed->fate != FATE_GONE && listed->finding->status != STATUS_BENIGN)
            return index;
    }
    return NO_FINDING;
}

void app_show_next_finding(struct app *app, int direction)
{
    int index = next_open_finding(app, direction);

    if (!app->document.baseline) {
        app_say(app, app->document.live && !app->document.paused
                         ? "Space pauses, and looks for findings in what is recorded so far"
                         : "The analysis is still running");
    } else if (index == NO_FINDING) {
        app_say(app, app->document.findings->len ? "No finding to look into; f lists the others"
                                                 : "There is no finding");
    } else {
        app->pane = PANE_WHY;
        app_show_finding(app, index);
        reopen_views(app);
    }
}

/* A finding opens by itself, unless the user is busy with something else. */
static int finding_after(const struct app *app, enum news news)
{
    if (news == NEWS_TRACE)
        return NO_FINDING;
    if (news == NEWS_BASELINE && !app->touched)
        return next_open_finding(app, 1);
    return app->finding;
}

bool app_take_news(struct app *app, enum news news)
{
    if (news == NEWS_TROUBLE)
        app_say(app, "%s", app->document.trouble->message);
    if (news == NEWS_TROUBLE || news == NEWS_FAILURE)
        return news == NEWS_TROUBLE;
    app_show_finding(app, finding_after(app, news));
    if (news == NEWS_TRACE && app->wanted != NO_EVENT && app_trace(app)->event_count > 0)
        timeline_jump(&app->timeline, MIN(app->wanted, app_trace(app)->event_count - 1));
    app->wanted = NO_EVENT;
    reopen_views(app);
    return true;
}
