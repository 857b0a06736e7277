#include "trace/names.h"
#include "tui/views/app.h"
#include "tui/views/list.h"
#include "tui/views/words.h"

enum { ID_WIDTH = 4, STATUS_WIDTH = 11, SHAPE_WIDTH = 9, MODELS_WIDTH = 16, TIMES_WIDTH = 10 };

static const struct listed_finding *listed_at(const struct app *app, int index)
{
    return &g_array_index(app->document.findings, struct listed_finding, index);
}

static void *open_findings(struct app *app)
{
    struct list *list = g_new0(struct list, 1);

    list->count = (int)app->document.findings->len;
    list->cursor = MAX(app->finding, 0);
    list_settle(list, app->screen.height);
    return list;
}

static char *places_text(const struct listed_finding *listed)
{
    const struct finding *finding = listed->finding;
    GString *text = g_string_new(NULL);

    for (guint i = 0; i < finding->pairs->len; i++) {
        const struct pair *pair = &g_array_index(finding->pairs, struct pair, i);
        g_autofree char *first = trace_event_place(listed->trace, pair->first);
        g_autofree char *second = trace_event_place(listed->trace, pair->second);
        const char *line = strrchr(second, ':');
        bool same_file = line && strncmp(first, second, line + 1 - second) == 0;

        g_string_append_printf(text, "%s%s, %s", i ? "; " : "", first,
                               same_file ? line + 1 : second);
    }
    if (text->len == 0 && finding->headline)
        g_string_append(text, finding->headline);
    return g_string_free(text, FALSE);
}

static void draw_row(const struct listed_finding *listed, struct pen pen)
{
    const struct finding *finding = listed->finding;
    bool gone = listed->fate == FATE_GONE;
    enum style style = gone || finding->status == STATUS_BENIGN ? STYLE_DIM : STYLE_PLAIN;
    g_autofree char *id = listed->id ? g_strdup_printf("%u", listed->id) : g_strdup("new");
    g_autofree char *models =
        finding->models == ALL_MODELS ? g_strdup("all") : models_text(finding->models);
    g_autofree char *times = count_text(finding->count);
    g_autofree char *places = places_text(listed);

    pen_field(&pen, style, id, ID_WIDTH);
    pen_field(&pen, gone ? STYLE_GOOD : status_style(finding->status),
              gone ? "gone" : finding_status_name(finding->status), STATUS_WIDTH);
    pen_field(&pen, style, finding->shape ? finding->shape : "", SHAPE_WIDTH - 1);
    pen.x++;
    pen_field(&pen, style, models, MODELS_WIDTH - 1);
    pen.x++;
    pen_field(&pen, style, times, TIMES_WIDTH);
    pen_put(&pen, style, places);
}

static void add_summary(struct page *page, const GArray *findings,
                        const struct listed_finding *listed)
{
    const struct finding *finding = listed->finding;
    g_autofree char *fix = fix_text(findings, listed);

    add_headline(page, finding);
    if (listed->fate == FATE_GONE)
        page_paragraph(page, STYLE_GOOD, "With what you suppose, this finding goes away.");
    if (fix) {
        page_line(page, STYLE_GOOD, "Fix: ");
        page_flow(page, STYLE_PLAIN, fix);
    }
    if (finding->explanation)
        page_paragraph(page, STYLE_PLAIN, finding->explanation);
}

static const char *why_none(const struct app *app)
{
    const struct study *study = document_study(&app->document);

    if (!study)
        return "The analysis is still running.";
    if (analysis_shortfall(study->analysis))
        return analysis_shortfall(study->analysis);
    return "No finding, on the paths that this run took. m tries another model.";
}

static void draw_findings(struct app *app, void *state, struct area area)
{
    struct list *list = state;
    struct page page = page_new(inset(area).width);
    struct pen heads = take_top_row(&area);

    if (list->count == 0) {
        pen_rule(&heads, STYLE_STRONG, "─", "findings");
        page_paragraph(&page, STYLE_PLAIN, why_none(app));
    } else {
        struct area below = take_bottom(&area, MAX(area.height / 2, area.height - list->count - 1));
        struct pen rule = take_top_row(&below);

        pen_printf(&heads, STYLE_STRONG, " %-*s%-*s%-*s%-*s%-*swhere", ID_WIDTH, "#", STATUS_WIDTH,
                   "status", SHAPE_WIDTH, "shape", MODELS_WIDTH, "models", TIMES_WIDTH, "times");
        list_settle(list, area.height);
        for (int row = 0; row < area.height && list->top + row < list->count; row++)
            draw_row(listed_at(app, list->top + row),
                     list_pen(area, row, list->top + row == list->cursor));
        pen_fill(&rule, STYLE_DIM, "─", rule.end);
        add_summary(&page, app->document.findings, listed_at(app, list->cursor));
        area = below;
    }
    page_draw(&page, 0, inset(area));
    page_clear(&page);
}

static bool act_in_findings(struct app *app, void *state, enum action action)
{
    struct list *list = state;
    bool about_row =
        action == ACTION_CHOOSE || action == ACTION_EXPLAIN || action == ACTION_PERCEIVED;

    if (!about_row || list->count == 0)
        return list_act(list, action);
    if (listed_at(app, list->cursor)->fate == FATE_GONE) {
        app_say(app, "This finding is gone; u brings it back");
        return true;
    }
    app_show_finding(app, list->cursor);
    if (action == ACTION_CHOOSE)
        app_return_to_timeline(app);
    return action == ACTION_CHOOSE;
}

static void click_in_findings(struct app *app G_GNUC_UNUSED, void *list, int row)
{
    list_click(list, row - 1);
}

const struct view findings_view = {
    .scope = IN_FINDINGS,
    .open = open_findings,
    .draw = draw_findings,
    .act = act_in_findings,
    .click = click_in_findings,
    .close = g_free,
};
