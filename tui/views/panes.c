#include "tui/views/panes.h"

#include "trace/names.h"
#include "trace/printable.h"
#include "tui/views/list.h"
#include "tui/views/words.h"

#include <inttypes.h>

enum {
    LOWEST_WITH_PANE = 9, /* a lower window gets the pane's title only */
    TALLEST_PANE = 14,
    LOWEST_WHY = 7,
    NARROWEST_WITH_TABS = 110,
    NEAR_BYTES = 256,
};

static const struct site *site_at_cursor(const struct app *app)
{
    return trace_site_of(app_trace(app), &app_trace(app)->events[timeline_event(&app->timeline)]);
}

static void add_sentence(const struct app *app, struct page *page)
{
    const struct focus *focus = app->timeline.focus;
    uint32_t event = timeline_event(&app->timeline);
    g_autofree char *sentence = event_sentence(app->timeline.scene, event);
    g_autofree char *phrase = event_phrase(app_trace(app), NULL, event);

    page_line(page, event_style(&app_trace(app)->events[event]), "%s", phrase);
    if (focus && focus->changed.event == event)
        page_add(page, STYLE_DIM, "  as recorded; the timeline shows what it could get");
    page_paragraph(page, STYLE_PLAIN, sentence);
}

static void compose_source(const struct app *app, struct page *page, int height)
{
    const struct site *site = site_at_cursor(app);
    const struct frame *frame = site ? site_user_frame(site) : NULL;

    if (app_is_live_end(app, timeline_event(&app->timeline))) {
        page_paragraph(
            page, STYLE_DIM,
            "The recording goes on; this thread's later events are not in the file yet.");
        return;
    }
    add_sentence(app, page);
    if (!frame || !trace_is_recording(app_trace(app)))
        return;
    g_autofree char *own = trace_source_line(app_trace(app), frame->file, frame->line);
    if (!own) {
        page_paragraph(page, STYLE_DIM,
                       *frame->file ? "The trace does not hold this source file; d disassembles."
                                    : "No source line is known: build with -g. d disassembles.");
        return;
    }
    uint32_t room = MAX(height - page_height(page), 1);
    uint32_t first = frame->line - MIN(frame->line - 1, room / 2);
    for (uint32_t number = first; number - first < room; number++) {
        g_autofree char *line = trace_source_line(app_trace(app), frame->file, number);
        bool here = number == frame->line;

        if (!line)
            break;
        page_line(page, here ? STYLE_KEY : STYLE_DIM, "%s%4u  ", here ? "▸" : " ", number);
        page_add(page, here ? STYLE_STRONG : STYLE_DIM, "%s", line);
    }
}

static int compare_sites(const void *a, const void *b)
{
    const struct site *first = *(struct site *const *)a, *second = *(struct site *const *)b;

    if (first->address != second->address)
        return first->address < second->address ? -1 : 1;
    return (second->kind == SITE_MARKER) - (first->kind == SITE_MARKER);
}

static void add_instruction(struct page *page, const struct site *site, bool here)
{
    const int instruction_width = 38;
    bool marker = site->kind == SITE_MARKER;
    g_autofree char *text = printable(marker ? site->spelling : site->instruction);
    g_autofree char *whole = g_strconcat(site->kind == SITE_CALL ? "call " : "",
                                         marker ? "(no instruction) " : "", text, NULL);

    page_line(page, here ? STYLE_KEY : STYLE_DIM, "%s%8" PRIx64 "  ", here ? "▸" : " ",
              site->address);
    page_add(page, here ? STYLE_STRONG : STYLE_PLAIN, "%-*s", instruction_width, whole);
    if (site_user_frame(site)->line)
        page_add(page, STYLE_DIM, "  line %u", site_user_frame(site)->line);
    if (site->kind < SITE_FENCE)
        page_add(page, STYLE_DIM, "  %s%s", order_name(site->order),
                 site_order_known(site) ? "" : " (assumed)");
}

static void compose_disassembly(const struct app *app, struct page *page, int height)
{
    const GArray *sites = app_trace(app)->sites;
    const struct site *own = site_at_cursor(app);
    g_autoptr(GPtrArray) near = g_ptr_array_new();
    guint index = 0;

    if (!own || !trace_is_recording(app_trace(app))) {
        page_paragraph(page, STYLE_DIM, "This event has no instruction in the trace.");
        return;
    }
    for (guint i = 0; i < sites->len; i++) {
        struct site *site = &g_array_index(sites, struct site, i);

        if (site->module == own->module &&
            site->address - own->address + NEAR_BYTES < 2 * NEAR_BYTES)
            g_ptr_array_add(near, site);
    }
    g_ptr_array_sort(near, compare_sites);
    g_ptr_array_find(near, own, &index);
    page_line(page, STYLE_DIM, "The probed instructions around this one:");
    for (guint i = index - MIN(index, (guint)MAX(height - 2, 0) / 2); i < near->len; i++)
        add_instruction(page, near->pdata[i], i == index);
}

void add_stacks(struct page *page, const struct trace *trace, int wanted)
{
    static const char *const moments[] = { "when fenceline attached", "at the crash",
                                           "in the hang" };

    for (guint i = 0; i < trace->stacks->len; i++) {
        const struct trace_stack *stack = &g_array_index(trace->stacks, struct trace_stack, i);
        guint thread = 0;

        while (thread < trace->threads->len &&
               g_array_index(trace->threads, struct trace_thread, thread).tid != stack->tid)
            thread++;
        if (wanted >= 0 && thread != (guint)wanted)
            continue;
        g_autofree char *name = thread < trace->threads->len
                                    ? trace_thread_name(trace, thread)
                                    : g_strdup_printf("thread %u", stack->tid);
        page_line(page, STYLE_PLAIN, "%s %s:", name,
                  moments[MIN(stack->moment, G_N_ELEMENTS(moments) - 1)]);
        add_frames(page, stack->frames, stack->frame_count);
    }
}

static void compose_stack(const struct app *app, struct page *page, int height G_GNUC_UNUSED)
{
    const struct trace *trace = app_trace(app);
    const struct site *site = site_at_cursor(app);

    if (site)
        add_frames(page, site->frames, site->frame_count);
    add_stacks(page, trace, trace->events[timeline_event(&app->timeline)].thread);
    if (page_height(page) == 0)
        page_paragraph(page, STYLE_DIM, "This event has no stack in the trace.");
}

static const struct {
    const char *name;
    enum action action;
    void (*compose)(const struct app *app, struct page *page, int height);
} panes[PANE_COUNT] = {
    [PANE_WHY] = { "why", ACTION_NONE, compose_why },
    [PANE_SOURCE] = { "source", ACTION_SOURCE, compose_source },
    [PANE_DISASSEMBLY] = { "disassembly", ACTION_DISASSEMBLY, compose_disassembly },
    [PANE_STACK] = { "stack", ACTION_STACK, compose_stack },
    [PANE_VALUES] = { "values", ACTION_VALUES, compose_values },
};

/* A pane's key, pressed again, goes back to the first pane. */
bool choose_pane(struct app *app, enum action action)
{
    enum pane first = app_finding(app) ? PANE_WHY : PANE_SOURCE;

    if (action == ACTION_NEXT_PANE) {
        app->pane = app->pane + 1 < PANE_COUNT ? app->pane + 1 : first;
        return true;
    }
    for (enum pane pane = PANE_SOURCE; pane < PANE_COUNT; pane++) {
        if (panes[pane].action == action) {
            app->pane = app->pane == pane ? first : pane;
            return true;
        }
    }
    return false;
}

static char *event_title(const struct app *app)
{
    const struct site *site = site_at_cursor(app);
    g_autofree char *reference =
        event_reference(app->timeline.scene, timeline_event(&app->timeline));
    g_autofree char *function = printable(site ? site_user_frame(site)->function : "");

    return g_strconcat(reference, *function ? " in " : "", function, NULL);
}

static void draw_title(const struct app *app, struct pen pen, bool with_tabs)
{
    g_autofree char *title = app->pane == PANE_WHY ? why_title(app) : event_title(app);
    struct page tabs = page_new(pen.end);

    page_line(&tabs, STYLE_KEY, "%s", with_tabs ? " Tab" : "");
    for (enum pane pane = app_finding(app) ? PANE_WHY : PANE_SOURCE; with_tabs && pane < PANE_COUNT;
         pane++) {
        if (pane == app->pane)
            page_add(&tabs, STYLE_STRONG, " [%s]", panes[pane].name);
        else if (pen.end >= NARROWEST_WITH_TABS)
            page_add(&tabs, STYLE_DIM, " %s", panes[pane].name);
    }
    page_add(&tabs, STYLE_DIM, "%s", with_tabs ? " ─" : "");
    struct pen right = { pen.y, pen.end - page_line_width(&tabs, 0), pen.end, false };
    pen.end = right.x;
    pen_put(&pen, STYLE_DIM, "─ ");
    pen_put(&pen, STYLE_STRONG, title);
    pen_put(&pen, STYLE_DIM, " ");
    pen_fill(&pen, STYLE_DIM, "─", pen.end);
    page_draw_line(&tabs, 0, &right);
    page_clear(&tabs);
}

/* The cycle gets the rows that it needs, and the explanation what is left. */
static int pane_height(const struct app *app, struct area area)
{
    if (area.height < LOWEST_WITH_PANE)
        return area.height > 3;
    int usual = MIN(area.height * 2 / 5, TALLEST_PANE);
    if (app->pane != PANE_WHY)
        return usual;
    int left = area.height - 1 - timeline_focus_height(&app->timeline, area.height);
    return MAX(MIN(left, area.height * 3 / 5), MIN(LOWEST_WHY, area.height / 2));
}

void draw_pane(const struct app *app, struct area *area)
{
    int height = pane_height(app, *area);
    struct page page = page_new(inset(*area).width);

    if (height > 1)
        panes[app->pane].compose(app, &page, height - 1);
    if (app->pane == PANE_WHY)
        height = MIN(height, page_height(&page) + 1);
    struct area pane = take_bottom(area, height);
    draw_title(app, take_top_row(&pane), height > 1 && pane.width > NARROWEST_WITH_TABS / 2);
    page_draw(&page, 0, inset(pane));
    page_clear(&page);
}
