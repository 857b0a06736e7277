#include "cli/report/perceived.h"

#include "trace/names.h"

enum {
    LARGEST_WINDOW = 2000, /* also the longest trace that is given whole */
    EXCERPT = 64,          /* events in a window that the report chooses */
    SEARCHED = 256,        /* events around an anomaly that are searched for a conflict */
    MOST_EXCERPTS = 8,
    MOST_SEARCHES = 4096,
    LONGEST_UNPROVED_RUN = 3,
    TEXT_COLUMN = 34,
};

struct window {
    uint32_t first, count;
    struct perception *perception;
};

struct selection {
    const struct trace *trace;
    struct history *history;
    enum observer_kind observers;
    GArray *windows;   /* struct window */
    uint32_t searched; /* conflicts were looked for up to this position */
};

bool perceived_options_parse(const char *by, const char *events, struct perceived_options *out,
                             GError **error)
{
    guint64 first = 0, last = 0;

    *out = (struct perceived_options){ .observers = OBSERVE_THREADS };
    if (by && g_ascii_strcasecmp(by, "cpu") == 0)
        out->observers = OBSERVE_CPUS;
    else if (by && g_ascii_strcasecmp(by, "thread") != 0)
        return fail_with(error, "'%s' cannot observe; use 'thread' or 'cpu'", by);
    if (!events)
        return true;
    g_auto(GStrv) ends = g_strsplit(events, "-", 2);
    if (g_strv_length(ends) != 2 ||
        !g_ascii_string_to_unsigned(ends[0], 10, 1, NO_EVENT - 1, &first, NULL) ||
        !g_ascii_string_to_unsigned(ends[1], 10, first, NO_EVENT - 1, &last, NULL))
        return fail_with(error, "'%s' is not a range of events; write it as 1-200", events);
    out->first = first - 1;
    out->count = last - first + 1;
    return true;
}

static struct window make_window(const struct selection *selection, uint32_t first, uint32_t count)
{
    count = MIN(count, selection->trace->event_count - first);
    return (struct window){
        first, count, perception_of_span(selection->history, first, count, selection->observers)
    };
}

static void select_range(struct selection *selection, uint32_t first, uint32_t count)
{
    uint32_t end = MIN((uint64_t)first + count, selection->trace->event_count);

    while (first < end) {
        struct window window = make_window(selection, first, MIN(end - first, LARGEST_WINDOW));

        g_array_append_val(selection->windows, window);
        first += window.count;
    }
}

/* Adds the smallest window about `anomaly` that shows a conflict. Returns where to look on. */
static uint32_t select_conflict(struct selection *selection, uint32_t anomaly)
{
    for (uint32_t size = EXCERPT; size <= SEARCHED; size *= 2) {
        struct window window = make_window(selection, anomaly - MIN(anomaly, size / 2), size);

        if (window.perception->conflicts->len > 0) {
            g_array_append_val(selection->windows, window);
            return window.first + window.count;
        }
        perception_free(window.perception);
    }
    return anomaly + EXCERPT / 2;
}

static void select_excerpts(struct selection *selection)
{
    uint32_t anomaly = perceived_next_anomaly(selection->history, 0);

    if (anomaly >= EXCERPT / 2)
        select_range(selection, 0, EXCERPT);
    for (int searches = 0;
         anomaly != NO_EVENT && searches < MOST_SEARCHES && selection->windows->len < MOST_EXCERPTS;
         searches++)
        anomaly = perceived_next_anomaly(selection->history, select_conflict(selection, anomaly));
    if (selection->windows->len == 0)
        select_range(selection, 0, EXCERPT);
    selection->searched = MIN(anomaly, selection->trace->event_count);
}

static struct selection select_windows(const struct graph *graph,
                                       const struct perceived_options *options)
{
    struct selection selection = {
        .trace = graph->trace,
        .history = history_build(graph),
        .observers = graph->trace->from_run ? options->observers : OBSERVE_THREADS,
        .windows = g_array_new(FALSE, FALSE, sizeof(struct window)),
    };

    if (options->count > 0)
        select_range(&selection, options->first, options->count);
    else if (graph->trace->event_count <= LARGEST_WINDOW)
        select_range(&selection, 0, LARGEST_WINDOW);
    else
        select_excerpts(&selection);
    return selection;
}

static void selection_clear(struct selection *selection)
{
    for (guint i = 0; i < selection->windows->len; i++)
        perception_free(g_array_index(selection->windows, struct window, i).perception);
    g_array_unref(selection->windows);
    history_free(selection->history);
}

/* Events are numbered from 1 in the order of the timeline, as `view` numbers them. */
static uint32_t number_of(const struct selection *selection, uint32_t event)
{
    return history_position_of(selection->history, event) + 1;
}

static char *name_of(const struct selection *selection, uint32_t observer)
{
    return observer_name(selection->trace, selection->observers, observer);
}

static char *writer_of(const struct selection *selection, uint32_t store)
{
    return name_of(selection, observer_of(&selection->trace->events[store], selection->observers));
}

static void append_evidence(GString *line, const struct selection *selection,
                            const struct perceived_step *step)
{
    if (!perceived_step_proved(step)) {
        g_string_append(line, "possible");
        return;
    }
    g_string_append(line, "proved");
    if (step->after != NO_EVENT)
        g_string_append_printf(line, " after #%u", number_of(selection, step->after));
    if (step->by != NO_EVENT)
        g_string_append_printf(line, " before #%u", number_of(selection, step->by));
}

static void append_mark(GString *line, const struct selection *selection,
                        const struct perceived_step *step)
{
    if (step->mark == MARK_NONE)
        return;
    g_autofree char *partner = perceived_store_text(selection->trace, step->partner);
    g_autofree char *other = name_of(selection, step->dissenter);
    if (step->mark == MARK_CROSSING)
        g_string_append_printf(line, "  CROSSING: %s %s",
                               step->overtaken ? "overtaken by" : "overtook", partner);
    else
        g_string_append_printf(line, "  DISAGREES: %s saw it %s %s", other,
                               step->overtaken ? "before" : "after", partner);
}

static char *step_text(const struct selection *selection, const struct perceived_step *step)
{
    if (step->arrival) {
        g_autofree char *store = perceived_store_text(selection->trace, step->event);
        g_autofree char *writer = writer_of(selection, step->event);

        return g_strdup_printf("%s %s from %s", perceived_step_proved(step) ? "-->" : "..>", store,
                               writer);
    }
    g_autofree char *text = trace_event_text(selection->trace, step->event);
    if (selection->trace->events[step->event].kind == EVENT_FENCE)
        return g_strdup_printf("======== %s ========", text);
    return g_steal_pointer(&text);
}

static void print_step(FILE *out, const struct selection *selection,
                       const struct perceived_step *step)
{
    g_autoptr(GString) line = g_string_new(NULL);
    g_autofree char *text = step_text(selection, step);
    g_autofree char *place = trace_event_place(selection->trace, step->event);
    g_autofree char *number = g_strdup_printf("#%u", number_of(selection, step->event));

    g_string_printf(line, "  %9s  %-*s  ", step->arrival ? "" : number, TEXT_COLUMN, text);
    if (step->arrival)
        append_evidence(line, selection, step);
    else
        g_string_append(line, place);
    append_mark(line, selection, step);
    fprintf(out, "%s\n", line->str);
}

static void print_order(FILE *out, const struct selection *selection,
                        const struct perceived_order *order)
{
    const struct perceived_step *steps = (const struct perceived_step *)order->steps->data;
    g_autofree char *name = name_of(selection, order->observer);

    fprintf(out, "\n%s perceives:\n", name);
    for (guint i = 0; i < order->steps->len;) {
        guint run = 0;

        while (i + run < order->steps->len && !perceived_step_proved(&steps[i + run]))
            run++;
        print_step(out, selection, &steps[i]);
        if (run > LONGEST_UNPROVED_RUN)
            fprintf(out, "  %9s  ..> and %u more stores that no load here places\n", "", run - 1);
        i += run > LONGEST_UNPROVED_RUN ? run : 1;
    }
}

static void print_window(FILE *out, const struct selection *selection, const struct window *window)
{
    const struct perception *perception = window->perception;

    if (window->count < selection->trace->event_count)
        fprintf(out, "\nEvents %u to %u of %u\n", window->first + 1, window->first + window->count,
                selection->trace->event_count);
    for (guint i = 0; i < perception->orders->len; i++)
        print_order(out, selection, &g_array_index(perception->orders, struct perceived_order, i));
    fputc('\n', out);
    for (guint i = 0; i < perception->conflicts->len; i++) {
        const struct perceived_conflict *conflict =
            &g_array_index(perception->conflicts, struct perceived_conflict, i);
        g_autofree char *text =
            perceived_conflict_text(selection->trace, selection->observers, conflict);

        fprintf(out, "%s: %s\n", conflict->mark == MARK_CROSSING ? "Crossing" : "Disagreement",
                text);
    }
    if (perception->conflicts->len == 0)
        fputs("The values prove no crossing here, and no disagreement between observers.\n", out);
}

void perceived_print(FILE *out, const struct graph *graph, const struct perceived_options *options)
{
    struct selection selection = select_windows(graph, options);

    fputs("Perceived order\n"
          "  -->  another's store becomes visible; the values prove the bounds beside it\n"
          "  ..>  the same, in one possible place: no load tells when\n",
          out);
    for (guint i = 0; i < selection.windows->len; i++)
        print_window(out, &selection, &g_array_index(selection.windows, struct window, i));
    if (selection.windows->len == 0)
        fprintf(out, "\nThere is no event to show: the trace holds %u.\n",
                graph->trace->event_count);
    if (selection.searched > 0)
        fprintf(out,
                "\nEvents 1 to %u were searched for crossings and disagreements.\n"
                "--perceived-events FROM-TO shows any other part of the trace.\n",
                selection.searched);
    selection_clear(&selection);
}

static json_t *take_string(char *text)
{
    json_t *string = json_string(text);

    g_free(text);
    return string;
}

static json_t *number_json(const struct selection *selection, uint32_t event)
{
    return event == NO_EVENT ? json_null() : json_integer(number_of(selection, event));
}

static const char *mark_name(enum perceived_mark mark)
{
    return mark == MARK_CROSSING ? "crossing" : "disagreement";
}

static json_t *step_json(const struct selection *selection, const struct perceived_step *step)
{
    const struct trace *trace = selection->trace;
    const struct event *event = &trace->events[step->event];
    json_t *json = json_pack("{s:o, s:s, s:o, s:o}", "event", number_json(selection, step->event),
                             "kind", step->arrival ? "arrival" : event_kind_name(event->kind),
                             "text", take_string(trace_event_text(trace, step->event)), "place",
                             take_string(trace_event_place(trace, step->event)));

    if (event_is_access(event))
        json_object_set_new(json, "location", take_string(trace_location_name(trace, step->event)));
    if (step->arrival)
        json_object_update_new(json, json_pack("{s:o, s:b, s:o, s:o, s:o}", "from",
                                               take_string(writer_of(selection, step->event)),
                                               "proved", perceived_step_proved(step), "after",
                                               number_json(selection, step->after), "before",
                                               number_json(selection, step->by), "follows",
                                               number_json(selection, step->follows)));
    if (step->mark != MARK_NONE)
        json_object_set_new(json, mark_name(step->mark), number_json(selection, step->partner));
    return json;
}

static json_t *order_json(const struct selection *selection, const struct perceived_order *order)
{
    json_t *steps = json_array();

    for (guint i = 0; i < order->steps->len; i++)
        json_array_append_new(
            steps, step_json(selection, &g_array_index(order->steps, struct perceived_step, i)));
    return json_pack("{s:o, s:o}", "observer", take_string(name_of(selection, order->observer)),
                     "steps", steps);
}

static json_t *conflict_json(const struct selection *selection,
                             const struct perceived_conflict *conflict)
{
    return json_pack(
        "{s:s, s:o, s:o, s:o, s:o, s:o}", "kind", mark_name(conflict->mark), "observer",
        take_string(name_of(selection, conflict->observer)), "other",
        take_string(name_of(selection, conflict->other)), "first",
        number_json(selection, conflict->first), "second", number_json(selection, conflict->second),
        "text",
        take_string(perceived_conflict_text(selection->trace, selection->observers, conflict)));
}

static json_t *window_json(const struct selection *selection, const struct window *window)
{
    const GArray *orders = window->perception->orders, *conflicts = window->perception->conflicts;
    json_t *observers = json_array(), *marks = json_array();

    for (guint i = 0; i < orders->len; i++)
        json_array_append_new(
            observers, order_json(selection, &g_array_index(orders, struct perceived_order, i)));
    for (guint i = 0; i < conflicts->len; i++)
        json_array_append_new(
            marks,
            conflict_json(selection, &g_array_index(conflicts, struct perceived_conflict, i)));
    return json_pack("{s:I, s:I, s:o, s:o}", "from", (json_int_t)window->first + 1, "to",
                     (json_int_t)window->first + window->count, "observers", observers, "conflicts",
                     marks);
}

json_t *perceived_json(const struct graph *graph, const struct perceived_options *options)
{
    struct selection selection = select_windows(graph, options);
    json_t *windows = json_array();

    for (guint i = 0; i < selection.windows->len; i++)
        json_array_append_new(
            windows, window_json(&selection, &g_array_index(selection.windows, struct window, i)));
    json_t *json =
        json_pack("{s:s, s:o}", "by", selection.observers == OBSERVE_CPUS ? "cpu" : "thread",
                  "windows", windows);
    selection_clear(&selection);
    return json;
}
