#include "cli/report/diagram.h"

#include "cli/report/prose.h"
#include "trace/names.h"

enum { INDENT = 2, GUTTER = 4 };

struct row {
    char *place, *text;
};

struct column {
    uint16_t thread;
    char *title;
    GArray *rows;
    int place_width, width;
};

static void clear_row(void *data)
{
    struct row *row = data;

    g_free(row->place);
    g_free(row->text);
}

static void clear_column(void *data)
{
    struct column *column = data;

    g_free(column->title);
    g_array_unref(column->rows);
}

static void add_row(struct column *column, char *place, char *text)
{
    struct row row = { place, text };

    column->place_width = MAX(column->place_width, prose_columns(place));
    g_array_append_val(column->rows, row);
}

static bool reads_old_value(const struct trace *trace, const struct finding *finding,
                            const struct cycle_step *step)
{
    return finding->kind == FINDING_CYCLE && step->edge == EDGE_FR &&
           event_reads(&trace->events[step->event]);
}

static char *predicted_text(const struct trace *trace, const struct finding *finding,
                            uint32_t event)
{
    if (finding->changed.event == event)
        return trace_event_text_reading(trace, event, finding->changed.value);
    return trace_event_text(trace, event);
}

/* A confirmed finding shows the run that proved it, as the lines under the diagram do. */
static char *access_text(const struct trace *trace, const struct finding *finding, guint index)
{
    const struct confirmation *forced = &finding->confirmation;
    const struct cycle_step *step = cycle_step_at(&finding->cycle, index);
    bool is_old = reads_old_value(trace, finding, step);

    if (!forced->steps && finding->changed_unknown == step->event) {
        g_autofree char *location = trace_location_name(trace, step->event);

        return g_strdup_printf("%-5s %s -> the %s value",
                               event_kind_name(trace->events[step->event].kind), location,
                               is_old ? "old" : "new");
    }
    g_autofree char *text = forced->steps ? trace_event_text(forced->run, forced->steps[index])
                                          : predicted_text(trace, finding, step->event);
    return g_strconcat(text, is_old ? " (old)" : "", NULL);
}

static char *thread_at_step(const struct trace *trace, const struct finding *finding, guint index)
{
    const struct confirmation *forced = &finding->confirmation;

    if (forced->steps)
        return trace_thread_name(forced->run, forced->run->events[forced->steps[index]].thread);
    return trace_thread_name(trace,
                             trace->events[cycle_step_at(&finding->cycle, index)->event].thread);
}

/* An access that is its own barrier is named by its order. */
static char *barrier_text(const struct trace *trace, const struct cycle_step *step,
                          const struct cycle_step *next)
{
    const struct event *barrier = &trace->events[step->barrier];

    if (step->barrier != step->event && step->barrier != next->event)
        return trace_event_text(trace, step->barrier);
    if (barrier->order <= ORDER_RELAXED || !event_is_access(barrier))
        return g_strdup_printf("(%s)", step->why ? step->why : "a barrier");
    return g_strdup_printf("(the %s is %s)", event_kind_name(barrier->kind),
                           order_name(barrier->order));
}

static void add_ordering(struct column *column, const struct trace *trace,
                         const struct cycle_step *step, const struct cycle_step *next)
{
    if (step->barrier == NO_EVENT) {
        add_row(column, g_strdup(""),
                step->why ? g_strdup_printf("(%s)", step->why) : g_strdup("-- no barrier --"));
        return;
    }
    bool apart = step->barrier != step->event && step->barrier != next->event;
    add_row(column, apart ? trace_event_place(trace, step->barrier) : g_strdup(""),
            barrier_text(trace, step, next));
}

static struct column *column_for(GArray *columns, const struct trace *trace,
                                 const struct finding *finding, guint index)
{
    uint16_t thread = trace->events[cycle_step_at(&finding->cycle, index)->event].thread;

    if (!columns->len || g_array_index(columns, struct column, columns->len - 1).thread != thread) {
        g_autofree char *name = thread_at_step(trace, finding, index);
        struct column column = { .thread = thread,
                                 .title = g_strdup_printf("thread \"%s\"", name),
                                 .rows = g_array_new(FALSE, FALSE, sizeof(struct row)) };

        g_array_set_clear_func(column.rows, clear_row);
        g_array_append_val(columns, column);
    }
    return &g_array_index(columns, struct column, columns->len - 1);
}

/* The step at which the cycle enters a thread; or its earliest event, if it stays in one. */
static guint first_step(const struct trace *trace, const struct finding *finding)
{
    guint count = finding->cycle.steps->len, earliest = 0;

    for (guint i = 0; i < count; i++) {
        uint32_t event = cycle_step_at(&finding->cycle, i)->event;

        if (trace->events[cycle_step_at(&finding->cycle, i + count - 1)->event].thread !=
            trace->events[event].thread)
            return i;
        if (event < cycle_step_at(&finding->cycle, earliest)->event)
            earliest = i;
    }
    return earliest;
}

static void fill_columns(GArray *columns, const struct trace *trace, const struct finding *finding)
{
    guint start = first_step(trace, finding), end = start + finding->cycle.steps->len;

    for (guint i = start; i < end; i++) {
        const struct cycle_step *step = cycle_step_at(&finding->cycle, i);
        guint index = i % finding->cycle.steps->len;
        struct column *column = column_for(columns, trace, finding, index);

        add_row(column, trace_event_place(trace, step->event), access_text(trace, finding, index));
        if (finding->kind == FINDING_CYCLE && step->edge == EDGE_PO && i + 1 < end)
            add_ordering(column, trace, step, cycle_step_at(&finding->cycle, i + 1));
    }
}

/* Line 0 is the title. Past the last row, the line is empty. */
static char *line_of(const struct column *column, guint line)
{
    if (line == 0 || line > column->rows->len)
        return g_strdup(line ? "" : column->title);
    const struct row *row = &g_array_index(column->rows, struct row, line - 1);
    return g_strdup_printf("%s%*s  %s", row->place, column->place_width - prose_columns(row->place),
                           "", row->text);
}

static void measure(struct column *column)
{
    for (guint line = 0; line <= column->rows->len; line++) {
        g_autofree char *text = line_of(column, line);

        column->width = MAX(column->width, prose_columns(text));
    }
}

static void print_side_by_side(FILE *out, const struct column *columns, guint count)
{
    guint lines = 0;

    for (guint i = 0; i < count; i++)
        lines = MAX(lines, columns[i].rows->len + 1);
    for (guint line = 0; line < lines; line++) {
        g_autoptr(GString) whole = g_string_new(NULL);

        for (guint i = 0; i < count; i++) {
            g_autofree char *text = line_of(&columns[i], line);

            g_string_append_printf(whole, "%s%*s", text,
                                   columns[i].width + GUTTER - prose_columns(text), "");
        }
        fprintf(out, "%*s%s\n", INDENT, "", g_strchomp(whole->str));
    }
}

void diagram_print(FILE *out, const struct trace *trace, const struct finding *finding)
{
    g_autoptr(GArray) array = g_array_new(FALSE, FALSE, sizeof(struct column));

    if (!finding->cycle.steps || finding->cycle.steps->len == 0)
        return;
    g_array_set_clear_func(array, clear_column);
    fill_columns(array, trace, finding);
    struct column *columns = (struct column *)array->data;
    for (guint i = 0; i < array->len; i++)
        measure(&columns[i]);
    for (guint start = 0, count; start < array->len; start += count) {
        int room = prose_full_width(out) - INDENT - columns[start].width;

        for (count = 1; start + count < array->len; count++) {
            room -= GUTTER + columns[start + count].width;
            if (room < 0)
                break;
        }
        print_side_by_side(out, columns + start, count);
    }
}
