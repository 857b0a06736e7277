/* Graphviz: a column for each thread, and the edges that a model reasons about. A short trace is
 * drawn whole; of a long one, each finding gets a picture of its own. */
#include "cli/export/export.h"
#include "trace/names.h"

enum { MOST_DRAWN_EVENTS = 200 };

struct picture {
    const struct trace *trace;
    const struct finding *finding; /* NULL in a picture of the trace */
    GArray *events;                /* uint32_t, ascending */
    FILE *out;
};

/* In a label, a backslash starts an escape and an ampersand an entity. `text` is printable. */
static void put_escaped(FILE *out, const char *text)
{
    enum { MOST_CHARACTERS = 200 };

    for (int shown = 0; *text && shown < MOST_CHARACTERS; shown++) {
        const char *next = g_utf8_next_char(text);

        if (*text == '"' || *text == '\\')
            fputc('\\', out);
        fwrite(text, 1, next - text, out);
        if (*text == '&')
            fputs("amp;", out);
        text = next;
    }
}

static unsigned picture_id(const struct picture *picture)
{
    return picture->finding ? picture->finding->id : 0;
}

static void begin_edge(const struct picture *picture, uint32_t from, uint32_t to)
{
    unsigned id = picture_id(picture);

    fprintf(picture->out, "  e%u_%u -> e%u_%u ", id, from, id, to);
}

static void draw_node(const struct picture *picture, uint32_t event)
{
    const struct event *drawn = &picture->trace->events[event];
    g_autofree char *text = export_event_text(picture->trace, picture->finding, event);
    g_autofree char *place = trace_event_place(picture->trace, event);

    fprintf(picture->out, "    e%u_%u [group=t%u_%u, label=\"", picture_id(picture), event,
            picture_id(picture), drawn->thread);
    put_escaped(picture->out, text);
    if (event_is_access(drawn) && drawn->order != ORDER_RELAXED)
        fprintf(picture->out, " (%s)", order_name(drawn->order));
    fputs("\\n", picture->out);
    put_escaped(picture->out, place);
    fprintf(picture->out, "\"%s];\n", event_is_access(drawn) ? "" : ", style=filled");
}

static void draw_thread(const struct picture *picture, uint32_t thread)
{
    g_autofree char *name = trace_thread_name(picture->trace, thread);
    uint32_t last = NO_EVENT;

    fprintf(picture->out, "  subgraph cluster_%u_%u {\n    color=gray; label=\"",
            picture_id(picture), thread);
    put_escaped(picture->out, name);
    fputs("\";\n", picture->out);
    for (guint i = 0; i < picture->events->len; i++) {
        uint32_t event = g_array_index(picture->events, uint32_t, i);

        if (picture->trace->events[event].thread != thread)
            continue;
        draw_node(picture, event);
        if (last != NO_EVENT) {
            begin_edge(picture, last, event);
            fputs("[color=gray, weight=10];\n", picture->out);
        }
        last = event;
    }
    fputs("  }\n", picture->out);
}

static void draw_threads(const struct picture *picture)
{
    g_autofree bool *drawn = g_new0(bool, picture->trace->threads->len);

    for (guint i = 0; i < picture->events->len; i++) {
        uint32_t thread =
            picture->trace->events[g_array_index(picture->events, uint32_t, i)].thread;

        if (!drawn[thread])
            draw_thread(picture, thread);
        drawn[thread] = true;
    }
}

static void draw_step(const struct picture *picture, const struct finding *finding, uint32_t index)
{
    const struct cycle_step *step = finding_step(finding, index);
    bool unordered = step->edge == EDGE_PO && !step->why;

    begin_edge(picture, step->event, finding_step(finding, index + 1)->event);
    fputs("[color=red, fontcolor=red, penwidth=2, constraint=false, ", picture->out);
    if (finding->kind != FINDING_CYCLE) {
        fputs("dir=none, label=\"conflict\"];\n", picture->out);
        return;
    }
    fprintf(picture->out, "%slabel=\"%s", unordered ? "style=dashed, " : "",
            export_edge_name(step->edge));
    if (step->edge == EDGE_PO)
        put_escaped(picture->out, ": ");
    if (step->edge == EDGE_PO)
        put_escaped(picture->out, unordered ? "not ordered" : step->why);
    fputs("\"];\n", picture->out);
}

static void draw_cycle(const struct picture *picture, const struct finding *finding)
{
    uint32_t steps = finding_step_count(finding);

    for (uint32_t i = 0; i + (finding->kind != FINDING_CYCLE) < steps; i++)
        draw_step(picture, finding, i);
}

static int compare_events(const void *left, const void *right)
{
    uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;

    return (a > b) - (a < b);
}

static void add_event(struct picture *picture, uint32_t event)
{
    for (guint i = 0; i < picture->events->len; i++)
        if (g_array_index(picture->events, uint32_t, i) == event)
            return;
    if (event != NO_EVENT)
        g_array_append_val(picture->events, event);
}

static void draw_finding(const struct trace *trace, const struct finding *finding, FILE *out)
{
    g_autoptr(GArray) events = g_array_new(FALSE, FALSE, sizeof(uint32_t));
    struct picture picture = { trace, finding, events, out };
    g_autofree char *title = export_title(finding);

    for (uint32_t i = 0; i < finding_step_count(finding); i++) {
        add_event(&picture, finding_step(finding, i)->event);
        add_event(&picture, finding_step(finding, i)->barrier);
    }
    for (uint32_t i = 0; i < finding->witness.count && events->len < MOST_DRAWN_EVENTS; i++)
        add_event(&picture, finding->witness.origin[i]);
    g_array_sort(events, compare_events);
    fprintf(out, "  subgraph cluster_%u {\n  color=black; label=\"", finding->id);
    put_escaped(out, title);
    fputs("\";\n", out);
    draw_threads(&picture);
    draw_cycle(&picture, finding);
    fputs("  }\n", out);
}

static bool is_on_cycle(const GPtrArray *findings, uint32_t event)
{
    for (guint i = 0; i < findings->len; i++)
        for (uint32_t step = 0; step < finding_step_count(findings->pdata[i]); step++)
            if (finding_step(findings->pdata[i], step)->event == event)
                return true;
    return false;
}

/* Where a cycle says whom an event read from or overwrote, the graph's likely choice gives way. */
static void draw_trace(const struct analysis *analysis, const GPtrArray *findings, FILE *out)
{
    const struct trace *trace = analysis->trace;
    g_autoptr(GArray) events = g_array_new(FALSE, FALSE, sizeof(uint32_t));
    struct picture picture = { trace, NULL, events, out };
    uint32_t count = MIN(trace->event_count, MOST_DRAWN_EVENTS);

    if (count < trace->event_count)
        fprintf(out, "  label=\"the first %u of %u events\";\n", count, trace->event_count);
    for (uint32_t event = 0; event < count; event++)
        g_array_append_val(events, event);
    draw_threads(&picture);
    for (uint32_t event = 0; event < count; event++) {
        uint32_t source = analysis->graph->source[event];

        if (!event_is_access(&trace->events[event]) || source >= count ||
            trace->events[source].thread == trace->events[event].thread ||
            (is_on_cycle(findings, event) && is_on_cycle(findings, source)))
            continue;
        begin_edge(&picture, source, event);
        fprintf(out, "[color=blue, fontcolor=blue, constraint=false, label=%s];\n",
                event_reads(&trace->events[event]) ? "rf" : "co");
    }
    for (guint i = 0; i < findings->len; i++)
        draw_cycle(&picture, findings->pdata[i]);
}

bool export_dot(const struct export_subject *subject, FILE *out, GError **error G_GNUC_UNUSED)
{
    g_autoptr(GPtrArray) findings = export_findings(subject);
    bool is_short = !subject->trace->from_run && subject->trace->event_count <= MOST_DRAWN_EVENTS;

    fputs("digraph fenceline {\n"
          "  graph [fontname=sans, labelloc=t, nodesep=0.8];\n"
          "  node [shape=box, fontname=monospace];\n"
          "  edge [fontname=sans];\n",
          out);
    if (!subject->finding && (is_short || !findings->len))
        draw_trace(subject->analysis, findings, out);
    else
        for (guint i = 0; i < findings->len; i++)
            draw_finding(subject->trace, findings->pdata[i], out);
    fputs("}\n", out);
    return true;
}
