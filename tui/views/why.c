#include "trace/names.h"
#include "tui/views/panes.h"
#include "tui/views/words.h"

enum { FEWEST_EXPLAINING_LINES = 2 };

char *why_title(const struct app *app)
{
    const struct listed_finding *listed = app_finding(app);
    g_autofree char *title = finding_title(listed);
    g_autofree char *models = models_text(listed->finding->models);
    g_autofree char *total =
        listed->id ? g_strdup_printf(" of %u", app->document.baseline->analysis->findings->len)
                   : g_strdup("");

    return g_strdup_printf("%s%s: %s%s%s%s", title, total,
                           finding_status_name(listed->finding->status), *models ? " under " : "",
                           models, app_shows_forced_run(app) ? ", forced run" : "");
}

static struct page headline_page(const struct finding *finding, int width)
{
    struct page page = page_new(width);

    add_headline(&page, finding);
    return page;
}

static struct page labelled_page(const char *label, enum style style, const char *text, int width)
{
    struct page page = page_new(width);

    if (text) {
        page_line(&page, style, "%s", label);
        page_flow(&page, STYLE_PLAIN, text);
    }
    return page;
}

static struct page fix_page(const struct app *app, int width)
{
    g_autofree char *text = fix_text(app->document.findings, app_finding(app));

    return labelled_page("Fix: ", STYLE_GOOD, text, width);
}

static struct page pairs_page(const struct listed_finding *listed, int width)
{
    struct page page = page_new(width);

    for (guint i = 0; i < listed->finding->pairs->len; i++) {
        const struct pair *pair = &g_array_index(listed->finding->pairs, struct pair, i);

        add_source_of(&page, listed->trace, pair->first);
        add_source_of(&page, listed->trace, pair->second);
    }
    return page;
}

/* What the timeline shows that the recording does not; NULL if it shows the recording. */
static char *outcome_text(const struct app *app)
{
    const struct focus *focus = app->timeline.focus;
    const struct confirmation *confirmation = &app_finding(app)->finding->confirmation;
    const struct trace *trace = app_trace(app);
    uint32_t load = focus->changed.event;

    if (focus->forced && confirmation->reordering)
        return g_strdup_printf("%s%s The program then %s.", confirmation->reordering,
                               g_str_has_suffix(confirmation->reordering, ".") ? "" : ".",
                               confirmation->failure);
    if (load == NO_EVENT)
        return NULL;
    g_autofree char *place = trace_event_place(trace, load);
    g_autofree char *got = trace_value_name(trace, load, trace->events[load].value);
    g_autofree char *could = focus->changed_to_unknown
                                 ? g_strdup("an older value")
                                 : trace_value_name(trace, load, focus->changed.value);
    return g_strdup_printf("the load at %s got %s in this run; it can get %s.", place, got, could);
}

static struct page outcome_page(const struct app *app, int width)
{
    g_autofree char *text = outcome_text(app);

    return labelled_page(app_shows_forced_run(app) ? "Forced: " : "Drawn: ", STYLE_BAD, text,
                         width);
}

static int take_room(int *room, int wanted)
{
    int taken = MAX(MIN(*room, wanted), 0);

    *room -= taken;
    return taken;
}

/* Each part gets lines in the order of its worth, and all are shown in the order of the story. */
void compose_why(const struct app *app, struct page *page, int height)
{
    const struct finding *finding = app_finding(app)->finding;
    struct page headline = headline_page(finding, page->width);
    struct page fix = fix_page(app, page->width);
    struct page story = labelled_page("", STYLE_PLAIN, finding->explanation, page->width);
    struct page outcome = outcome_page(app, page->width);
    struct page pairs = pairs_page(app_finding(app), page->width);
    int room = height;

    int headline_lines = take_room(&room, page_height(&headline));
    int fix_lines = take_room(&room, page_height(&fix));
    int story_lines = take_room(&room, MIN(page_height(&story), FEWEST_EXPLAINING_LINES));
    int outcome_lines = page_height(&outcome) <= room ? take_room(&room, page_height(&outcome)) : 0;
    story_lines += take_room(&room, page_height(&story) - story_lines);
    int pair_lines = take_room(&room, MIN(page_height(&pairs), room / 2 * 2));
    bool cut = story_lines > 0 && story_lines < page_height(&story);

    page_take(page, &headline, headline_lines);
    page_take(page, &pairs, pair_lines);
    page_take(page, &story, story_lines);
    if (cut)
        page_add(page, STYLE_KEY, " …");
    page_take(page, &outcome, outcome_lines);
    page_take(page, &fix, fix_lines);
}

static const char *status_meaning(enum finding_status status)
{
    static const char *const meanings[] = {
        [STATUS_CONFIRMED] = "fenceline made this happen in the real program, which then failed. "
                             "The same schedule without the reordering did not fail.",
        [STATUS_OBSERVED] = "the values in this trace form an outcome that the model forbids.",
        [STATUS_PREDICTED] = "this did not happen in the recording, but the program's barriers "
                             "permit it. 'fenceline run' tries to make it happen.",
        [STATUS_BENIGN] = "this can happen, but no harm was found to come of it.",
    };

    return meanings[status];
}

static char *edge_text(const struct listed_finding *listed, guint index)
{
    const struct cycle_step *step =
        &g_array_index(listed->finding->cycle.steps, struct cycle_step, index);

    if (step->edge == EDGE_RF)
        return g_strdup("is seen by, and so comes before");
    if (step->edge == EDGE_FR)
        return g_strdup("gets an older value than, and so comes before");
    if (step->edge == EDGE_CO)
        return g_strdup("is overwritten by, and so comes before");
    if (finding_step_unordered(listed->finding, index))
        return g_strdup("comes first in the code, BUT NOTHING KEEPS IT BEFORE");
    if (step->why)
        return g_strdup_printf("comes first in the code, and stays before (%s)", step->why);
    return g_strdup("is in the same thread as");
}

static void add_step(struct page *page, const struct listed_finding *listed,
                     const struct focus *focus, guint index)
{
    const struct finding *finding = listed->finding;
    uint32_t event = g_array_index(finding->cycle.steps, struct cycle_step, index).event;
    g_autofree char *thread = trace_thread_name(listed->trace, listed->trace->events[event].thread);
    g_autofree char *phrase = event_phrase(listed->trace, focus, event);
    g_autofree char *place = trace_event_place(listed->trace, event);
    g_autofree char *edge = edge_text(listed, index);

    page_line(page, STYLE_STRONG, "%2u. %s: ", index + 1, thread);
    page_add(page, event_style(&listed->trace->events[event]), "%s", phrase);
    page_add(page, STYLE_DIM, "  %s", place);
    if (finding->kind != FINDING_CYCLE)
        return;
    page_line(page, STYLE_DIM, "      ");
    page_flow(page, finding_step_unordered(finding, index) ? STYLE_BAD : STYLE_DIM, edge);
}

static void add_cycle(struct page *page, const struct scene *scene,
                      const struct listed_finding *listed)
{
    const struct finding *finding = listed->finding;

    if (!finding->cycle.steps)
        return;
    page_blank(page);
    page_line(page, STYLE_STRONG, "Step by step");
    if (finding->shape)
        page_add(page, STYLE_DIM, "  (the shape known as %s)", finding->shape);
    struct focus *focus = focus_on_finding(scene, finding);
    for (guint i = 0; i < finding->cycle.steps->len; i++)
        add_step(page, listed, focus, i);
    focus_free(focus);
    if (finding->kind != FINDING_CYCLE)
        return;
    page_line(page, STYLE_STRONG, "    step 1 again.");
    page_paragraph(page, STYLE_PLAIN,
                   "No step can come before itself, so threads that merely take turns never "
                   "do this. It takes a CPU or a compiler that lets two accesses take effect "
                   "out of order.");
}

static void add_section(struct page *page, struct page section)
{
    if (page_height(&section) > 0)
        page_blank(page);
    page_take(page, &section, page_height(&section));
}

void compose_explanation(const struct app *app, struct page *page)
{
    const struct listed_finding *listed = app_finding(app);
    const struct finding *finding = listed->finding;
    g_autofree char *status = g_strconcat(finding_status_name(finding->status), ": ", NULL);
    struct page headline = headline_page(finding, page->width), stacks = page_new(page->width);

    *status = g_ascii_toupper(*status);
    page_take(page, &headline, page_height(&headline));
    add_section(page, pairs_page(listed, page->width));
    add_section(page, labelled_page("", STYLE_PLAIN, finding->explanation, page->width));
    add_section(page, fix_page(app, page->width));
    add_cycle(page, document_scene(&app->document), listed);
    add_section(page, labelled_page(status, status_style(finding->status),
                                    status_meaning(finding->status), page->width));
    add_section(page, outcome_page(app, page->width));
    if (app_shows_forced_run(app))
        add_stacks(&stacks, app_trace(app), -1);
    add_section(page, stacks);
}
