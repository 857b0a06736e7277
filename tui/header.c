#include "trace/names.h"
#include "trace/printable.h"
#include "tui/bars.h"
#include "tui/views/list.h"
#include "tui/views/words.h"

enum {
    LOWEST_WITH_TWO_LINES = 14,
    NARROWEST_WITH_NAME = 60,
    SHORTEST_FILE_NAME = 14,
    SPINNER_STEP_US = 125000
};

static void add_identity(struct page *page, const struct app *app)
{
    const struct document *document = &app->document;
    const struct trace *trace = document->given->trace;
    g_autofree char *base = g_path_get_basename(document->source.path);
    g_autofree char *whole = printable(base);
    g_autofree char *file = text_shortened(whole, MAX(page->width / 3, SHORTEST_FILE_NAME));
    g_autofree char *events = count_text(trace->represented);
    g_autofree char *lost = count_text(trace->lost);

    page_line(page, STYLE_STRONG, "%s", page->width >= NARROWEST_WITH_NAME ? " fenceline " : "");
    page_add(page, STYLE_PLAIN, " %s", file);
    if (page->width < NARROWEST_WITH_NAME)
        return;
    page_add(page, STYLE_PLAIN, "  %s%s event%s", events, document->complete ? "" : "+",
             trace->represented == 1 ? "" : "s");
    /* The end of a file that is still being written looks like a loss. */
    if (trace->from_run && document->complete && !document->live)
        page_add(page, trace->lost ? STYLE_BAD : STYLE_PLAIN, "  %s lost", lost);
}

static enum style verdict_style(enum verdict verdict)
{
    return verdict == VERDICT_ALLOWED ? STYLE_PLAIN : STYLE_BAD;
}

static void add_verdicts(struct page *page, const struct analysis *analysis)
{
    for (int model = 0; model < MODEL_COUNT; model++)
        if (analysis->models & MODEL_BIT(model))
            page_add(page, verdict_style(analysis->verdicts[model]), " %s: %s ", model_name(model),
                     verdict_name(analysis->verdicts[model]));
}

static void add_grouped_verdicts(struct page *page, const struct analysis *analysis)
{
    static const enum verdict verdicts[] = { VERDICT_FORBIDDEN, VERDICT_UNKNOWN, VERDICT_ALLOWED };

    for (size_t i = 0; i < G_N_ELEMENTS(verdicts); i++) {
        model_set models = 0;

        for (int model = 0; model < MODEL_COUNT; model++)
            models |= analysis->verdicts[model] == verdicts[i] ? MODEL_BIT(model) : 0;
        g_autofree char *names = models_text(models & analysis->models);
        if (*names)
            page_add(page, verdict_style(verdicts[i]), " %s: %s ", names,
                     verdict_name(verdicts[i]));
    }
}

static void add_tally(struct page *page, const struct document *document)
{
    const struct analysis *analysis = document_study(document)->analysis;
    unsigned counts[STATUS_BENIGN + 1] = { 0 }, open = 0;

    for (guint i = 0; i < document->findings->len; i++) {
        const struct listed_finding *listed =
            &g_array_index(document->findings, struct listed_finding, i);

        counts[listed->finding->status] += listed->fate != FATE_GONE;
    }
    for (int status = 0; status < STATUS_BENIGN; status++) {
        open += counts[status];
        if (counts[status])
            page_add(page, STYLE_BAD, " %u %s ", counts[status], finding_status_name(status));
    }
    if (open == 0 && analysis_shortfall(analysis))
        page_add(page, STYLE_BAD, " undecided (i) ");
    else if (open == 0)
        page_add(page, STYLE_GOOD, " no findings ");
    if (analysis->notes->len > 0 && page->width >= NARROWEST_WITH_NAME)
        page_add(page, STYLE_PLAIN, " %u note%s (i) ", analysis->notes->len,
                 analysis->notes->len == 1 ? "" : "s");
}

static void add_progress(struct page *page, const struct app *app)
{
    const char *activity = document_activity(&app->document);
    char spinner = "|/-\\"[g_get_monotonic_time() / SPINNER_STEP_US % 4];

    if (app->document.live)
        page_add(page, STYLE_STRONG, app->document.paused ? " PAUSED " : " LIVE ");
    if (scan_is_running(&app->filtering))
        page_add(page, STYLE_STRONG, " filtering %d%% ", scan_percent(&app->filtering));
    else if (scan_is_running(&app->searching) && app->document.complete)
        page_add(page, STYLE_STRONG, " searching %d%% ", scan_percent(&app->searching));
    else if (activity)
        page_add(page, STYLE_STRONG, " %s %c ", activity, spinner);
}

enum { IDENTITY, SUMMARY, VERDICTS, GROUPED_VERDICTS };

static void draw_bar(const struct page *page, struct pen pen, bool with_verdicts)
{
    pen.reversed = true;
    struct pen right = pen, bar = pen;

    pen_fill(&bar, STYLE_PLAIN, " ", bar.end);
    right.x = pen.end = MAX(pen.end - page_line_width(page, SUMMARY), pen.x);
    page_draw_line(page, SUMMARY, &right);
    page_draw_line(page, IDENTITY, &pen);
    pen.x += 2;
    if (with_verdicts)
        page_draw_line(page, VERDICTS, &pen);
}

static void draw_verdict_line(const struct page *page, struct pen pen)
{
    const char *lead = " this trace, under";
    int line = page_line_width(page, VERDICTS) <= pen_room(&pen) ? VERDICTS : GROUPED_VERDICTS;

    if (page_line_width(page, line) + text_width(lead) <= pen_room(&pen))
        pen_put(&pen, STYLE_DIM, lead);
    page_draw_line(page, line, &pen);
}

/* The verdicts go on the first line if they fit, and else on one of their own. */
static void draw_title(const struct app *app, struct area *area)
{
    const struct study *study = document_study(&app->document);
    bool judged = study && study->scene->trace->event_count > 0;
    struct page page = page_new(area->width);
    struct pen pen = take_top_row(area);

    add_identity(&page, app);
    page_blank(&page);
    add_progress(&page, app);
    if (study) {
        add_tally(&page, &app->document);
        page_blank(&page);
        add_verdicts(&page, study->analysis);
        page_blank(&page);
        add_grouped_verdicts(&page, study->analysis);
    }
    int spare =
        area->width - page_line_width(&page, IDENTITY) - page_line_width(&page, SUMMARY) - 2;
    bool fits = judged && page_line_width(&page, VERDICTS) <= spare;
    draw_bar(&page, pen, fits);
    if (judged && !fits && app->screen.height >= LOWEST_WITH_TWO_LINES)
        draw_verdict_line(&page, take_top_row(area));
    page_clear(&page);
}

static void add_fate(struct page *page, const struct document *document, enum fate fate)
{
    g_autoptr(GString) ids = g_string_new(NULL);
    unsigned count = 0;

    for (guint i = 0; i < document->findings->len; i++) {
        const struct listed_finding *listed =
            &g_array_index(document->findings, struct listed_finding, i);

        if (listed->fate == fate && listed->finding->status != STATUS_BENIGN)
            g_string_append_printf(ids, "%s%u", count++ ? ", " : "", listed->id);
    }
    if (count > 0 && fate == FATE_NEW)
        page_add(page, STYLE_BAD, " %u new.", count);
    else if (count > 0 && fate == FATE_GONE)
        page_add(page, STYLE_GOOD, count == 1 ? " Finding %s goes away." : " Findings %s go away.",
                 ids->str);
    else if (count > 0)
        page_add(page, STYLE_BAD, count == 1 ? " Finding %s stays." : " Findings %s stay.",
                 ids->str);
}

static char *supposition_text(const struct document *document)
{
    g_autofree char *models = models_text(document->supposed_models);
    GString *text = g_string_new(models);

    for (guint i = 0; i < document->imagined->len; i++) {
        const struct imagined_fence *fence =
            &g_array_index(document->imagined, struct imagined_fence, i);
        g_autofree char *place = trace_event_place(document->given->trace, fence->after_event);

        g_string_append_printf(text, "%s%s after %s", text->len ? ", " : "",
                               fence_name(fence->fence), place);
    }
    return g_string_free(text, FALSE);
}

static void draw_what_if(const struct document *document, struct pen pen)
{
    struct page answer = page_new(pen.end);
    g_autofree char *whole = supposition_text(document);

    page_blank(&answer);
    if (document->variant && document->variant_edition == document->edition) {
        add_fate(&answer, document, FATE_GONE);
        add_fate(&answer, document, FATE_KEPT);
        add_fate(&answer, document, FATE_NEW);
    }
    page_add(&answer, STYLE_KEY, "  u");
    page_add(&answer, STYLE_PLAIN, " undo");
    pen_put(&pen, STYLE_STRONG, " What if ");
    g_autofree char *question = text_shortened(
        whole, MAX(pen_room(&pen) - page_line_width(&answer, 0) - 1, pen_room(&pen) / 4));
    pen_printf(&pen, STYLE_BARRIER, "%s?", question);
    page_draw_line(&answer, 0, &pen);
    page_clear(&answer);
}

void draw_header(const struct app *app, struct area *area)
{
    draw_title(app, area);
    if (document_supposes(&app->document))
        draw_what_if(&app->document, take_top_row(area));
    if (app->filter && app_view(app)->view == &timeline_view) {
        struct pen pen = take_top_row(area);

        pen_put(&pen, STYLE_STRONG, " Only ");
        pen_put(&pen, STYLE_PLAIN, app->filter_title);
        pen_put(&pen, STYLE_KEY, "  Esc");
        pen_put(&pen, STYLE_PLAIN, " show all");
    }
}
