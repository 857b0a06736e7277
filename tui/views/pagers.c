/* The views that are just text: the help, a finding in full, and the facts of the trace. */
#include "trace/names.h"
#include "trace/printable.h"
#include "tui/views/list.h"
#include "tui/views/panes.h"
#include "tui/views/words.h"

enum { KEYS_WIDTH = 26, WIDEST_TEXT = 100 };

struct pager {
    const char *title;
    void (*compose)(const struct app *app, struct page *page);
    int top, height, lines;
};

static void append_keys(GString *names, const struct binding *binding)
{
    for (size_t i = 0; i < KEYS_PER_BINDING && binding->keys[i]; i++) {
        g_autofree char *name = key_name(binding->keys[i]);

        g_string_append_printf(names, "%s%s", i ? " " : "", name);
    }
}

static void add_binding(struct page *page, size_t index)
{
    const struct binding *binding = &bindings[index];
    g_autoptr(GString) names = g_string_new(NULL);

    append_keys(names, binding);
    if (index + 1 < binding_count && !binding[1].help)
        append_keys(g_string_append(names, " / "), &binding[1]);
    page_line(page, STYLE_KEY, "  %-*s ", MIN(KEYS_WIDTH - 3, page->width / 3), names->str);
    page_flow(page, STYLE_PLAIN, binding->help);
}

static void add_legend(struct page *page)
{
    static const struct {
        enum style style;
        const char *sign, *meaning;
    } legend[] = {
        { STYLE_STORE, "store x = 1", "a write to memory; time runs down the screen" },
        { STYLE_LOAD, "load x -> 1", "a read, and what it got; a ? means that this is unsure" },
        { STYLE_STRONG, "×300", "a spin: the same step 300 times" },
        { STYLE_BAD, "STALE", "the load got an old value, though a newer was stored" },
        { STYLE_BAD, "LATE", "the access took effect after ones that follow it" },
        { STYLE_BARRIER, "═══ ━━━ ╍╍╍ ┅┅┅", "barriers: full, write, read, data dependency" },
        { STYLE_BARRIER, "(0 bytes)", "the source has this barrier; x86 needs no instruction" },
        { STYLE_BAD, "≈≈≈", "events were lost" },
        { STYLE_PLAIN, "──seen──▶", "the load got this store's value" },
        { STYLE_PLAIN, "╌╌not seen╌▶", "the load got an older value than this store's" },
        { STYLE_GOOD, "│", "the two accesses that it joins keep their order" },
        { STYLE_BAD, "┆", "nothing keeps them in order" },
    };

    page_line(page, STYLE_STRONG, "Reading the timeline");
    for (size_t i = 0; i < G_N_ELEMENTS(legend); i++) {
        page_line(page, legend[i].style, "  %s%*s", legend[i].sign,
                  KEYS_WIDTH - 2 - text_width(legend[i].sign), "");
        page_flow(page, STYLE_PLAIN, legend[i].meaning);
    }
}

static void compose_help(const struct app *app, struct page *page)
{
    for (size_t i = 0; i < binding_count; i++) {
        if (!bindings[i].help || (bindings[i].scopes == WHILE_LIVE && !app->document.live))
            continue;
        if (bindings[i].group && page_height(page) > 0)
            page_blank(page);
        if (bindings[i].group)
            page_line(page, STYLE_STRONG, "%s", bindings[i].group);
        add_binding(page, i);
    }
    page_blank(page);
    add_legend(page);
}

static void add_fact(struct page *page, const char *label, char *raw)
{
    g_autofree char *text = raw ? printable(raw) : NULL;

    g_free(raw);
    if (!text || !*text)
        return;
    page_line(page, STYLE_DIM, "%-10s", label);
    page_flow(page, STYLE_PLAIN, text);
}

static void add_notes(struct page *page, const struct analysis *analysis)
{
    if (analysis_shortfall(analysis)) {
        page_blank(page);
        page_paragraph(page, STYLE_BAD, analysis_shortfall(analysis));
    }
    for (guint i = 0; i < analysis->notes->len; i++) {
        page_blank(page);
        page_line(page, STYLE_STRONG, "Note: ");
        page_flow(page, STYLE_PLAIN, analysis->notes->pdata[i]);
    }
}

static void compose_about(const struct app *app, struct page *page)
{
    static const char *const engines[] = { "a text trace", "uprobes", "inline probes" };
    const struct trace *trace = app->document.given->trace;
    const struct study *study = document_study(&app->document);

    add_fact(page, "File", g_strdup(app->document.source.path));
    add_fact(page, "Command", g_strjoinv(" ", trace->command.argv));
    add_fact(page, "Folder", g_strdup(trace->command.directory));
    add_fact(page, "Host", g_strdup(trace->command.host));
    add_fact(page, "From",
             g_strdup(engines[MIN(trace->command.engine, G_N_ELEMENTS(engines) - 1)]));
    add_fact(page, "Ending", ending_text(trace->ending));
    add_fact(page, "Threads", count_text(trace->threads->len));
    add_fact(page, "Events", count_text(trace->represented));
    add_fact(page, "Rows", count_text(trace->event_count));
    add_fact(page, "Lost", count_text(trace->lost));
    add_fact(page, "Unsure", count_text(trace->unsure));
    for (int model = 0; study && model < MODEL_COUNT; model++)
        if (study->analysis->models & MODEL_BIT(model))
            add_fact(page, model_name(model),
                     g_strdup(verdict_name(study->analysis->verdicts[model])));
    page_blank(page);
    page_paragraph(page, STYLE_DIM,
                   "A verdict says whether a model allows the run that was recorded. A finding can "
                   "also be about a run that the same code could make.");
    if (study)
        add_notes(page, study->analysis);
    if (trace->stacks->len > 0)
        page_blank(page);
    add_stacks(page, trace, -1);
}

static void compose_finding(const struct app *app, struct page *page)
{
    if (app_finding(app))
        compose_explanation(app, page);
    else
        page_paragraph(page, STYLE_PLAIN, "The finding is gone.");
}

static void *new_pager(const char *title, void (*compose)(const struct app *, struct page *))
{
    return g_memdup2(&(struct pager){ .title = title, .compose = compose }, sizeof(struct pager));
}

static void *open_help(struct app *app G_GNUC_UNUSED)
{
    return new_pager("help", compose_help);
}

static void *open_about(struct app *app G_GNUC_UNUSED)
{
    return new_pager("about this trace", compose_about);
}

static void *open_explanation(struct app *app G_GNUC_UNUSED)
{
    return new_pager(NULL, compose_finding);
}

static void draw_pager(struct app *app, void *state, struct area area)
{
    struct pager *pager = state;
    struct page page = page_new(MIN(inset(area).width, WIDEST_TEXT));
    struct pen pen = take_top_row(&area);
    g_autofree char *name = pager->title       ? g_strdup(pager->title)
                            : app_finding(app) ? why_title(app)
                                               : g_strdup("finding");

    pager->compose(app, &page);
    pager->height = area.height;
    pager->lines = page_height(&page);
    pager->top = MAX(MIN(pager->top, pager->lines - area.height), 0);
    int below = pager->lines - pager->top - area.height;
    g_autofree char *title =
        below > 0 ? g_strdup_printf("%s (%d more lines)", name, below) : g_strdup(name);
    pen_rule(&pen, STYLE_STRONG, "─", title);
    page_draw(&page, pager->top, inset(area));
    page_clear(&page);
}

static bool act_in_pager(struct app *app G_GNUC_UNUSED, void *state, enum action action)
{
    struct pager *pager = state;
    int rows = rows_moved_by(action, pager->height);

    if (action == ACTION_FIRST || action == ACTION_LAST)
        rows = action == ACTION_FIRST ? -pager->lines : pager->lines;
    pager->top = MAX(pager->top + rows, 0);
    return rows != 0;
}

#define PAGER(opener)                                                                              \
    {                                                                                              \
        .scope = IN_PAGER, .static_text = true, .open = (opener), .draw = draw_pager,              \
        .act = act_in_pager, .close = g_free                                                       \
    }

const struct view help_view = PAGER(open_help);
const struct view about_view = PAGER(open_about);
const struct view explanation_view = PAGER(open_explanation);
