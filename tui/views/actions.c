#include "tui/screen/terminal.h"
#include "tui/views/app.h"

static const struct view *view_for(enum action action)
{
    switch (action) {
    case ACTION_FINDINGS:
        return &findings_view;
    case ACTION_PERCEIVED:
        return &perceived_view;
    case ACTION_MODEL:
        return &model_view;
    case ACTION_ABOUT:
        return &about_view;
    case ACTION_HELP:
        return &help_view;
    default:
        return NULL;
    }
}

static void explain(struct app *app)
{
    if (!app_finding(app))
        app_show_next_finding(app, 1);
    if (app_finding(app))
        app_open_view(app, &explanation_view);
}

static void toggle_pause(struct app *app)
{
    app->document.paused = !app->document.paused;
    if (app->document.paused)
        return;
    app_show_finding(app, NO_FINDING);
    app->timeline.following = true;
    timeline_rebuild(&app->timeline);
}

static void undo(struct app *app)
{
    if (!document_supposes(&app->document))
        app_say(app, "This is the program as it is; m and B ask what if");
    document_suppose_nothing(&app->document);
}

void app_act(struct app *app, enum action action)
{
    if (app_view(app)->view->act(app, app_view(app)->state, action))
        return;
    if (view_for(action))
        app_open_view(app, view_for(action));
    else if (action == ACTION_NEXT_FINDING || action == ACTION_PREVIOUS_FINDING)
        app_show_next_finding(app, action == ACTION_NEXT_FINDING ? 1 : -1);
    else if (action == ACTION_EXPLAIN)
        explain(app);
    else if (action == ACTION_PAUSE)
        toggle_pause(app);
    else if (action == ACTION_UNDO)
        undo(app);
    else if (action == ACTION_REPAINT)
        terminal_repaint();
    else if (action == ACTION_BACK || action == ACTION_CLOSE)
        app_close_view(app);
    else if (action == ACTION_QUIT)
        app->quitting = true;
}
