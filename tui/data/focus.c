#include "tui/data/focus.h"

enum { NEAR_EVENTS = 1 << 16 };

static void add_member(struct focus *focus, const struct scene *scene, uint32_t event)
{
    if (event >= scene->trace->event_count)
        return;
    uint32_t position = scene_position_of(scene, event);
    guint index = 0;
    while (index < focus->members->len && focus_member(focus, index) < position)
        index++;
    if (!focus_holds(focus, position))
        g_array_insert_val(focus->members, index, position);
}

static struct focus *focus_new(void)
{
    struct focus *focus = g_new0(struct focus, 1);

    focus->members = g_array_new(FALSE, FALSE, sizeof(uint32_t));
    focus->links = g_array_new(FALSE, FALSE, sizeof(struct link));
    focus->culprit = focus->changed.event = focus->supposed.load = NO_EVENT;
    return focus;
}

static const struct cycle_step *step_at(const struct finding *finding, guint index)
{
    return cycle_step_at(&finding->cycle, index);
}

static guint step_count(const struct finding *finding)
{
    return finding->cycle.steps ? finding->cycle.steps->len : 0;
}

bool finding_step_unordered(const struct finding *finding, guint index)
{
    const struct cycle_step *step = step_at(finding, index);

    return finding->kind == FINDING_CYCLE && step->edge == EDGE_PO && !step->why;
}

/* A barrier between a pair belongs to the picture even if it is too weak, or not needed. */
static void add_first_barrier(struct focus *focus, const struct scene *scene, uint32_t first,
                              uint32_t second)
{
    const struct trace *trace = scene->trace;

    for (int looked = 0; looked < NEAR_EVENTS && (first = trace->next[first]) < second; looked++) {
        if (trace->events[first].kind == EVENT_FENCE &&
            trace->events[first].fence != FENCE_COMPILER) {
            add_member(focus, scene, first);
            return;
        }
    }
}

/* `event` and `next` stand for step `index` of the finding, and for the one after it. */
static void add_step(struct focus *focus, const struct scene *scene, const struct finding *finding,
                     guint index, uint32_t event, uint32_t next)
{
    enum edge edge = step_at(finding, index)->edge;
    struct link link = { event, next,
                         finding_step_unordered(finding, index) ? LINK_UNORDERED : LINK_ORDERED };

    if (finding->kind == FINDING_RACE)
        link.kind = LINK_RACE;
    else if (edge == EDGE_FR)
        link = (struct link){ next, event, LINK_UNSEEN };
    else if (edge != EDGE_PO)
        link.kind = edge == EDGE_RF ? LINK_SEEN : LINK_OVERWRITTEN;
    add_member(focus, scene, event);
    if (event == NO_EVENT || next == NO_EVENT)
        return;
    if (finding->kind == FINDING_CYCLE && edge == EDGE_PO)
        add_first_barrier(focus, scene, event, next);
    if (finding->kind == FINDING_CYCLE || (finding->kind == FINDING_RACE && index == 0))
        g_array_append_val(focus->links, link);
}

/* The link to a load that, in the scene, read otherwise than the link says; or NULL. */
static const struct link *contrary_link(const struct focus *focus, const struct graph *graph)
{
    for (guint i = 0; i < focus->links->len; i++) {
        const struct link *link = &g_array_index(focus->links, struct link, i);
        bool saw = graph->rank[link->from] < graph->rank[link->to];

        if ((link->kind == LINK_UNSEEN && saw) || (link->kind == LINK_SEEN && !saw))
            return link;
    }
    return NULL;
}

static void suppose_change(struct focus *focus, const struct scene *scene,
                           const struct finding *finding)
{
    const struct link *link = contrary_link(focus, scene->graph);

    if (!link || finding->status == STATUS_OBSERVED ||
        !event_reads(&scene->trace->events[link->to]))
        return;
    bool seen = link->kind == LINK_SEEN;
    focus->supposed =
        (struct supposed_read){ link->to, seen ? link->from : scene->graph->source[link->from] };
    focus->changed =
        (struct changed_value){ link->to, event_written_value(&scene->trace->events[link->from]) };
    if (finding->changed.event == link->to)
        focus->changed = finding->changed;
    else if (!seen)
        focus->changed_to_unknown =
            !history_value_before(scene->history, link->from, &focus->changed.value);
}

static uint32_t choose_culprit(const struct focus *focus, const struct scene *scene)
{
    if (focus->changed.event != NO_EVENT)
        return focus->changed.event;
    for (guint i = 0; i < focus->members->len; i++) {
        uint32_t event = scene_event_at(scene, focus_member(focus, i));

        if (scene_missed_store(scene, event) != NO_EVENT)
            return event;
    }
    return scene_event_at(scene, focus_member(focus, focus->members->len - 1));
}

struct focus *focus_on_finding(const struct scene *scene, const struct finding *finding)
{
    struct focus *focus = focus_new();

    for (guint i = 0; i < step_count(finding); i++) {
        const struct cycle_step *step = step_at(finding, i);

        add_step(focus, scene, finding, i, step->event, step_at(finding, i + 1)->event);
        if (step->edge == EDGE_PO)
            add_member(focus, scene, step->barrier);
    }
    for (guint i = 0; i < finding->pairs->len && step_count(finding) == 0; i++) {
        add_member(focus, scene, g_array_index(finding->pairs, struct pair, i).first);
        add_member(focus, scene, g_array_index(finding->pairs, struct pair, i).second);
    }
    suppose_change(focus, scene, finding);
    if (focus->members->len > 0)
        focus->culprit = choose_culprit(focus, scene);
    return focus;
}

/* A forced run is another execution, in which the finding's events are known by their sites. */
struct likeness {
    const struct trace *forced;
    const struct listed_finding *listed;
};

static bool stands_for(struct likeness likeness, uint32_t event, uint32_t original)
{
    return same_site(likeness.forced, event, likeness.listed->trace, original);
}

static uint32_t find_in_thread(struct likeness likeness, uint32_t from, int direction,
                               uint32_t original)
{
    const uint32_t *chain = direction > 0 ? likeness.forced->next : likeness.forced->previous;

    for (int looked = 0; looked < NEAR_EVENTS && (from = chain[from]) != NO_EVENT; looked++)
        if (stands_for(likeness, from, original))
            return from;
    return NO_EVENT;
}

static uint32_t find_at_location(struct likeness likeness, uint32_t from, uint32_t original)
{
    const struct event *events = likeness.forced->events;

    for (int64_t step = 1; step < 2 * (int64_t)NEAR_EVENTS; step++) {
        int64_t event = step % 2 ? from - (step + 1) / 2 : from + step / 2;

        if (event >= 0 && event < likeness.forced->event_count &&
            events[event].address == events[from].address &&
            events[event].thread != events[from].thread && stands_for(likeness, event, original))
            return event;
    }
    return NO_EVENT;
}

/* Goes round the cycle from the reordered access, into its own thread first. The result has an
 * event, or NO_EVENT, for each step. */
static uint32_t *find_cycle(struct likeness likeness, uint32_t reordered)
{
    const struct finding *finding = likeness.listed->finding;
    guint count = step_count(finding), at = 0;
    uint32_t *events = g_new(uint32_t, count + 1);

    for (guint i = 0; i < count; i++)
        events[i] = NO_EVENT;
    while (at < count &&
           (reordered == NO_EVENT || !stands_for(likeness, reordered, step_at(finding, at)->event)))
        at++;
    if (at == count)
        return events;
    int direction = step_at(finding, at)->edge == EDGE_PO ? 1 : -1;
    events[at] = reordered;
    for (guint found = 1; found < count && events[at] != NO_EVENT; found++) {
        guint next = (at + count + direction) % count;
        uint32_t original = step_at(finding, next)->event;

        events[next] = step_at(finding, direction > 0 ? at : next)->edge == EDGE_PO
                           ? find_in_thread(likeness, events[at], direction, original)
                           : find_at_location(likeness, events[at], original);
        at = next;
    }
    return events;
}

/* What each thread of the cycle did last is how the failure looks from inside. */
static void add_last_events(struct focus *focus, const struct scene *scene)
{
    g_autoptr(GArray) members = g_array_copy(focus->members);
    uint32_t last = scene->trace->event_count - 1;

    for (guint i = 0; i < members->len; i++) {
        uint32_t event = scene_event_at(scene, g_array_index(members, uint32_t, i));

        add_member(
            focus, scene,
            scene_latest_in_lane(scene, OBSERVE_THREADS, scene->trace->events[event].thread, last));
    }
    add_member(focus, scene, last);
}

struct focus *focus_on_forced_run(const struct forced_run *run, const struct listed_finding *listed)
{
    const struct scene *scene = run->scene;
    const struct finding *finding = listed->finding;
    struct likeness likeness = { scene->trace, listed };
    g_autofree uint32_t *events = find_cycle(likeness, run->reordered);
    struct focus *focus = focus_new();

    focus->forced = true;
    for (guint i = 0; i < step_count(finding); i++) {
        const struct cycle_step *step = step_at(finding, i);

        add_step(focus, scene, finding, i, events[i], events[(i + 1) % step_count(finding)]);
        if (step->edge == EDGE_PO && step->barrier != NO_EVENT && events[i] != NO_EVENT)
            add_member(focus, scene, find_in_thread(likeness, events[i], 1, step->barrier));
    }
    focus->culprit = run->reordered;
    add_member(focus, scene, run->reordered);
    add_last_events(focus, scene);
    return focus;
}

void focus_free(struct focus *focus)
{
    if (!focus)
        return;
    g_array_unref(focus->members);
    g_array_unref(focus->links);
    g_free(focus);
}

uint32_t focus_starting_point(const struct focus *focus)
{
    uint32_t start = NO_EVENT;

    for (guint i = 0; i < focus->links->len; i++) {
        const struct link *link = &g_array_index(focus->links, struct link, i);

        if (link->kind == LINK_UNORDERED && start != focus->culprit)
            start = link->to;
    }
    return start == NO_EVENT ? focus->culprit : start;
}

bool focus_holds(const struct focus *focus, uint32_t position)
{
    for (guint i = 0; i < focus->members->len; i++)
        if (focus_member(focus, i) == position)
            return true;
    return false;
}

const struct link *focus_link_to(const struct focus *focus, uint32_t event, enum link_kind kind)
{
    for (guint i = 0; focus && i < focus->links->len; i++) {
        const struct link *link = &g_array_index(focus->links, struct link, i);

        if (link->to == event && link->kind == kind)
            return link;
    }
    return NULL;
}
