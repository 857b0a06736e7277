#include "tui/tui.h"

#include "tui/bars.h"
#include "tui/data/jobs.h"
#include "tui/screen/terminal.h"

enum { PROGRESS_MS = 125, FRAME_US = 15000, LONGEST_PROMPT = 256 };

/* Returns the area that the view got. */
static struct area draw(struct app *app)
{
    struct area area = app->screen = terminal_begin_frame();
    struct pen caret;
    bool has_caret = draw_footer(app, &area, &caret);

    draw_header(app, &area);
    if (area.height > 0)
        app_view(app)->view->draw(app, app_view(app)->state, area);
    terminal_end_frame(has_caret ? &caret : NULL);
    return area;
}

static void edit_prompt(struct app *app, int key)
{
    struct prompt *prompt = &app->prompt;
    GString *text = prompt->text;

    if (key == INPUT_ENTER) {
        g_autofree char *answer = g_strstrip(g_strdup(text->str));

        prompt->label = NULL;
        prompt->accept(app, answer);
    } else if (key == INPUT_ESCAPE || (key == INPUT_BACKSPACE && text->len == 0)) {
        prompt->label = NULL;
    } else if (key == INPUT_BACKSPACE) {
        g_string_truncate(text, g_utf8_prev_char(text->str + text->len) - text->str);
    } else if (key == CONTROL('u')) {
        g_string_truncate(text, 0);
    } else if (g_unichar_validate(key) && g_unichar_isprint(key) && text->len < LONGEST_PROMPT) {
        g_string_append_unichar(text, key);
    }
}

static void click(struct app *app, struct input input, struct area area)
{
    const struct open_view *open = app_view(app);

    if (input.y == app->screen.height - 1) {
        app_act(app, hint_at(app, input.x));
    } else if (input.y >= area.top && open->view->click) {
        open->view->click(app, open->state, input.y - area.top);
        if (input.key == INPUT_DOUBLE_CLICK && input.y > area.top)
            app_act(app, ACTION_CHOOSE);
    }
}

static void handle(struct app *app, struct input input, struct area area)
{
    if (input.key == INPUT_NOTHING)
        return;
    app->touched = true;
    g_clear_pointer(&app->message, g_free);
    if (app->prompt.label && input.key != INPUT_INTERRUPT)
        edit_prompt(app, input.key);
    else if (input.key == INPUT_CLICK || input.key == INPUT_DOUBLE_CLICK)
        click(app, input, area);
    else
        app_act(app, action_of_key(input.key, app_scopes(app)));
}

/* Works on a search or a filter until a frame is due or a key comes. False if there is none. */
static bool scan_a_while(struct app *app)
{
    gint64 due = g_get_monotonic_time() + FRAME_US;
    bool worked = false;

    while (g_get_monotonic_time() < due && app_scan(app)) {
        worked = true;
        if (terminal_wait(-1, 0))
            break;
    }
    return worked;
}

/* Every key is followed by a frame, since the next may depend on what is in view. */
static bool run(struct app *app, GError **error)
{
    while (!app->quitting) {
        enum news news = document_poll(&app->document);
        struct input input;

        if (news != NEWS_NONE && !app_take_news(app, news)) {
            g_propagate_error(error, g_steal_pointer(&app->document.trouble));
            return false;
        }
        if (news != NEWS_NONE)
            continue;
        bool scanned = scan_a_while(app);
        struct area area = draw(app);
        if (terminal_read(&input))
            handle(app, input, area);
        else if (!scanned)
            terminal_wait(jobs_descriptor(app->document.jobs),
                          document_activity(&app->document) || app->document.live ? PROGRESS_MS
                                                                                  : -1);
    }
    return true;
}

bool tui_check_terminal(GError **error)
{
    return terminal_check(error);
}

bool tui_run(const struct document_source *source, GError **error)
{
    struct app app;

    if (!app_init(&app, source, error))
        return false;
    bool succeeded = terminal_open(error);
    if (succeeded) {
        app.screen = terminal_begin_frame();
        succeeded = run(&app, error);
        terminal_close();
    }
    app_clear(&app);
    return succeeded;
}
