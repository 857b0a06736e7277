#include "tui/bars.h"
#include "tui/views/list.h"

struct hint {
    const struct binding *binding;
    char keys[16];
    int width;
};

static struct hint hint_for(size_t index)
{
    const struct binding *binding = &bindings[index];
    struct hint hint = { .binding = binding };
    g_autofree char *name = key_name(binding->keys[0]);

    /* A move and its opposite, which follows it in the table, share a hint. */
    if (binding->action == ACTION_DOWN || binding->action == ACTION_LEFT)
        g_snprintf(hint.keys, sizeof hint.keys, "%s/%c", name, bindings[index + 1].keys[0]);
    else
        g_strlcpy(hint.keys, name, sizeof hint.keys);
    hint.width = text_width(hint.keys) + text_width(binding->hint) + 3;
    return hint;
}

/* As many as fit, in the order of the table. */
static GArray *choose_hints(const struct app *app)
{
    GArray *hints = g_array_new(FALSE, FALSE, sizeof(struct hint));
    int width = 0;

    for (size_t i = 0; i < binding_count; i++) {
        if (!(bindings[i].hinted_in & app_scopes(app)))
            continue;
        struct hint hint = hint_for(i);
        g_array_append_val(hints, hint);
        width += hint.width;
    }
    while (width > app->screen.width && hints->len > 0) {
        const struct hint *all = (const struct hint *)hints->data;
        guint least = 0;

        for (guint i = 0; i < hints->len; i++)
            if (all[i].binding->urgency <= all[least].binding->urgency)
                least = i;
        width -= all[least].width;
        g_array_remove_index(hints, least);
    }
    return hints;
}

enum action hint_at(const struct app *app, int x)
{
    g_autoptr(GArray) hints = choose_hints(app);

    for (guint i = 0; i < hints->len; i++) {
        x -= g_array_index(hints, struct hint, i).width;
        if (x < 0)
            return g_array_index(hints, struct hint, i).binding->action;
    }
    return ACTION_NONE;
}

static void draw_prompt(const struct prompt *prompt, struct pen *pen)
{
    const char *text = prompt->text->str;

    pen_printf(pen, STYLE_KEY, " %s: ", prompt->label);
    while (*text && text_width(text) >= pen_room(pen))
        text = g_utf8_next_char(text);
    pen_put(pen, STYLE_PLAIN, text);
}

bool draw_footer(const struct app *app, struct area *area, struct pen *caret)
{
    struct pen pen = pen_in(take_bottom(area, 1), 0);

    if (app->prompt.label) {
        draw_prompt(&app->prompt, &pen);
        *caret = pen;
        return true;
    }
    if (app->message) {
        pen_printf(&pen, STYLE_STRONG, " %s", app->message);
        return false;
    }
    g_autoptr(GArray) hints = choose_hints(app);
    for (guint i = 0; i < hints->len; i++) {
        const struct hint *hint = &g_array_index(hints, struct hint, i);

        pen_printf(&pen, STYLE_KEY, " %s", hint->keys);
        pen_printf(&pen, STYLE_PLAIN, " %s ", hint->binding->hint);
    }
    return false;
}
