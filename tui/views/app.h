/* The state that all views share, and the stack of views. */
#pragma once

#include "tui/data/document.h"
#include "tui/data/timeline.h"
#include "tui/screen/page.h"
#include "tui/views/keys.h"

struct app;

/* `state` is what `open` returned. */
struct view {
    enum scope scope;
    bool static_text; /* it holds nothing of the trace, and need not be opened again with another */
    void *(*open)(struct app *app);
    void (*draw)(struct app *app, void *state, struct area area);
    /* False leaves the action to the ones that all views share. */
    bool (*act)(struct app *app, void *state, enum action action);
    /* The row counts from the top of the view's area. May be NULL. */
    void (*click)(struct app *app, void *state, int row);
    void (*close)(void *state);
};

extern const struct view timeline_view, findings_view, perceived_view, history_view, help_view,
    about_view, explanation_view, model_view, barrier_view;

struct open_view {
    const struct view *view;
    void *state;
};

enum pane { PANE_WHY, PANE_SOURCE, PANE_DISASSEMBLY, PANE_STACK, PANE_VALUES, PANE_COUNT };

/* A line of input in place of the hints. `label` is NULL while there is none. */
struct prompt {
    const char *label;
    GString *text;
    void (*accept)(struct app *app, const char *text);
};

enum { NO_FINDING = -1 };

struct app {
    struct document document;
    struct timeline timeline;
    GArray *views; /* struct open_view; the timeline is the first */
    struct area screen;
    const struct study *study; /* whose events the timeline and `anchor` count; or NULL */
    uint32_t anchor;           /* where the cursor returns to from a forced run */

    int finding;         /* the one on show: an index into the document's, or NO_FINDING */
    bool recording_only; /* show it in the recording, though there is a forced run */
    enum pane pane;
    GArray *trail;   /* uint32_t: the positions that jumps started from */
    uint32_t wanted; /* a position that is not loaded yet, or NO_EVENT */

    char *search, *filter, *filter_title; /* or NULL */
    struct scan searching, filtering;

    struct prompt prompt;
    char *message; /* until the next key */
    bool touched, quitting;
};

bool app_init(struct app *app, const struct document_source *source, GError **error);
void app_clear(struct app *app);

static inline const struct trace *app_trace(const struct app *app)
{
    return app->timeline.scene->trace;
}

static inline struct open_view *app_view(const struct app *app)
{
    return &g_array_index(app->views, struct open_view, app->views->len - 1);
}

/* The scopes of the key table that hold now. */
unsigned app_scopes(const struct app *app);

/* Closes the view instead, if it is the one on top. */
void app_open_view(struct app *app, const struct view *view);
void app_close_view(struct app *app);
void app_return_to_timeline(struct app *app);

void app_say(struct app *app, const char *format, ...) G_GNUC_PRINTF(2, 3);
void app_ask(struct app *app, const char *label, const char *text,
             void (*accept)(struct app *app, const char *text));

/* Whether the event only marks how far a live recording has been written. */
bool app_is_live_end(const struct app *app, uint32_t event);

/* Moves the timeline's cursor, and remembers where it was. */
void app_jump(struct app *app, uint32_t event);

/* From threads to CPUs, or back. */
void app_switch_lanes(struct app *app);

/* NULL if none is on show. */
const struct listed_finding *app_finding(const struct app *app);
void app_show_finding(struct app *app, int index);
void app_show_next_finding(struct app *app, int direction);
bool app_shows_forced_run(const struct app *app);

/* Takes in what the document has finished. False if the viewer cannot go on. */
bool app_take_news(struct app *app, enum news news);

/* search.c. A NULL filter lets everything through. */
void app_set_filter(struct app *app, const char *filter, const char *title);
bool app_act_on_search(struct app *app, enum action action);
void app_restart_scans(struct app *app);

/* Runs one slice of a search or a filter. False if there was nothing to do. */
bool app_scan(struct app *app);

/* actions.c: what does not depend on the view. */
void app_act(struct app *app, enum action action);
