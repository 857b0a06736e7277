#include "tui/data/comparison.h"

static const struct perceived_order *order_at(const struct comparison *comparison, guint index)
{
    return &g_array_index(comparison->perception->orders, struct perceived_order, index);
}

static uint32_t party_of(const struct comparison *comparison, uint32_t event)
{
    return observer_of(&comparison->scene->trace->events[event], comparison->kind);
}

static bool commits(const struct event *event)
{
    return event_writes(event) || event->kind == EVENT_FENCE || event->kind == EVENT_UNLOCK;
}

static int row_of_commit(const GArray *rows, uint32_t store)
{
    for (guint row = rows->len; row-- > 0;) {
        const struct perceived_step *committed =
            g_array_index(rows, struct comparison_row, row).committed;

        if (committed && committed->event == store)
            return (int)row;
    }
    return -1;
}

/* Lists the writer's steps from `*next` on that stand before `end` in the timeline. */
static void commit_before(struct comparison *comparison, guint *next, uint32_t end)
{
    const GArray *steps = order_at(comparison, comparison->writer)->steps;
    const struct scene *scene = comparison->scene;

    for (; *next < steps->len; ++*next) {
        const struct perceived_step *step = &g_array_index(steps, struct perceived_step, *next);
        struct comparison_row row = { step, NULL, -1 };

        if (!step->arrival && scene_position_of(scene, step->event) >= end)
            return;
        bool proves_mark =
            *next + 1 < steps->len && step[1].mark != MARK_NONE && step[1].after == step->event;
        if (step->mark != MARK_NONE || proves_mark ||
            (!step->arrival && commits(&scene->trace->events[step->event])))
            g_array_append_val(comparison->rows, row);
    }
}

/* It shares the row of its commit if nothing has come between the two. */
static void add_arrival(struct comparison *comparison, guint *next,
                        const struct perceived_step *step)
{
    GArray *rows = comparison->rows;
    guint listed = rows->len;

    commit_before(comparison, next, scene_position_of(comparison->scene, step->event) + 1);
    int commit_row = row_of_commit(rows, step->event);
    struct comparison_row row = { NULL, step, commit_row };
    if (commit_row < (int)listed) {
        g_array_append_val(rows, row);
        return;
    }
    row.committed = g_array_index(rows, struct comparison_row, commit_row).committed;
    g_array_index(rows, struct comparison_row, commit_row) = row;
}

static void arrange(struct comparison *comparison)
{
    guint next = 0;

    g_array_set_size(comparison->rows, 0);
    if (comparison->perception->orders->len < 2)
        return;
    const GArray *steps = order_at(comparison, comparison->observer)->steps;
    for (guint i = 0; i < steps->len; i++) {
        const struct perceived_step *step = &g_array_index(steps, struct perceived_step, i);
        struct comparison_row row = { NULL, step, -1 };

        if (!step->arrival)
            commit_before(comparison, &next, scene_position_of(comparison->scene, step->event));
        if (party_of(comparison, step->event) == comparison_party(comparison, comparison->writer))
            add_arrival(comparison, &next, step);
        else if (!step->arrival || step->read || step->mark != MARK_NONE)
            g_array_append_val(comparison->rows, row);
    }
    commit_before(comparison, &next, NO_EVENT);
}

static guint index_of(const struct comparison *comparison, uint32_t party)
{
    for (guint i = 0; i < comparison->perception->orders->len; i++)
        if (comparison_party(comparison, i) == party)
            return i;
    return 0;
}

/* The other party whose stores the observer's loads tell most about. */
static guint busiest_writer(const struct comparison *comparison)
{
    const GArray *steps = order_at(comparison, comparison->observer)->steps;
    guint count = comparison->perception->orders->len, best = (comparison->observer + 1) % count;
    g_autofree size_t *weight = g_new0(size_t, count);

    for (guint i = 0; i < steps->len; i++) {
        const struct perceived_step *step = &g_array_index(steps, struct perceived_step, i);
        guint writer = index_of(comparison, party_of(comparison, step->event));

        if (!step->arrival)
            continue;
        weight[writer] += step->read ? steps->len : 1;
        if (weight[writer] > weight[best])
            best = writer;
    }
    return best;
}

static void prefer(struct comparison *comparison, uint32_t observer, uint32_t writer)
{
    guint observer_index = index_of(comparison, observer);
    guint writer_index = index_of(comparison, writer);

    if (observer == writer || comparison_party(comparison, observer_index) != observer ||
        comparison_party(comparison, writer_index) != writer)
        return;
    comparison->observer = observer_index;
    comparison->writer = writer_index;
}

/* A conflict is what the user came to see; else it is the cursor's point of view. */
static void choose_parties(struct comparison *comparison, uint32_t event)
{
    const GArray *conflicts = comparison->perception->conflicts;
    uint32_t own = party_of(comparison, event);
    const struct event *at_cursor = &comparison->scene->trace->events[event];
    uint32_t store = event_reads(at_cursor) ? comparison->scene->graph->source[event] : event;
    uint32_t load =
        at_cursor->kind == EVENT_STORE ? scene_reader_of(comparison->scene, event) : event;

    comparison->observer = index_of(comparison, own);
    comparison->writer = busiest_writer(comparison);
    if (store != NO_EVENT && load != NO_EVENT)
        prefer(comparison, party_of(comparison, load), party_of(comparison, store));
    for (guint i = 0; i < conflicts->len; i++) {
        const struct perceived_conflict *conflict =
            &g_array_index(conflicts, struct perceived_conflict, i);
        uint32_t writer = party_of(comparison, conflict->second);

        if (i > 0 && conflict->observer != own)
            continue;
        if (writer == conflict->observer)
            writer = party_of(comparison, conflict->first);
        comparison->observer = index_of(comparison, conflict->observer);
        comparison->writer = index_of(comparison, writer);
    }
}

static struct perception *perceive_focus(const struct timeline *timeline)
{
    const struct focus *focus = timeline->focus;
    g_autofree uint32_t *events = g_new(uint32_t, focus->members->len);
    struct perceived_window window = { events, focus->members->len, timeline->lanes_by,
                                       &focus->supposed };

    for (guint i = 0; i < focus->members->len; i++)
        events[i] = scene_event_at(timeline->scene, focus_member(focus, i));
    return perception_build(timeline->scene->history, &window);
}

struct comparison comparison_new(const struct timeline *timeline)
{
    uint32_t cursor = timeline->cursor == NO_EVENT ? 0 : timeline->cursor;
    struct comparison comparison = {
        .scene = timeline->scene,
        .kind = timeline->lanes_by,
        .rows = g_array_new(FALSE, FALSE, sizeof(struct comparison_row)),
        .perception = timeline->focus && focus_holds(timeline->focus, cursor)
                          ? perceive_focus(timeline)
                          : perception_of_span(timeline->scene->history,
                                               cursor - MIN(cursor, COMPARED_EVENTS / 2),
                                               COMPARED_EVENTS, timeline->lanes_by),
    };

    if (comparison.perception->orders->len > 0)
        choose_parties(&comparison, scene_event_at(timeline->scene, cursor));
    arrange(&comparison);
    return comparison;
}

void comparison_clear(struct comparison *comparison)
{
    perception_free(comparison->perception);
    g_array_unref(comparison->rows);
}

void comparison_prefer(struct comparison *comparison, uint32_t observer, uint32_t writer)
{
    prefer(comparison, observer, writer);
    arrange(comparison);
}

void comparison_turn(struct comparison *comparison, bool writer, int direction)
{
    guint count = comparison->perception->orders->len;
    guint *turned = writer ? &comparison->writer : &comparison->observer;
    guint *other = writer ? &comparison->observer : &comparison->writer;
    guint before = *turned;

    if (count < 2)
        return;
    *turned = (before + count + direction) % count;
    if (*turned == *other && writer && count > 2)
        *turned = (*turned + count + direction) % count;
    else if (*turned == *other)
        *other = before;
    arrange(comparison);
}
