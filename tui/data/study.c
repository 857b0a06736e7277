#include "tui/data/study.h"

struct study *study_run(struct scene *given, const struct analysis_options *options, GError **error)
{
    struct analysis *analysis = analysis_run(given->trace, options, error);

    if (!analysis)
        return NULL;
    struct study *study = g_new0(struct study, 1);
    study->given = scene_ref(given);
    study->analysis = analysis;
    study->scene =
        analysis->trace == given->trace ? scene_ref(given) : scene_borrow(analysis->trace);
    return study;
}

void study_free(struct study *study)
{
    if (!study)
        return;
    scene_unref(study->scene);
    analysis_free(study->analysis);
    scene_unref(study->given);
    g_free(study);
}

bool study_added(const struct study *study, uint32_t event)
{
    return study && study->analysis->origin && study->analysis->origin[event] == NO_EVENT;
}

uint32_t study_to_given(const struct study *study, uint32_t event)
{
    if (!study || !study->analysis->origin)
        return event;
    while (event > 0 && study_added(study, event))
        event--;
    return study_added(study, event) ? 0 : study->analysis->origin[event];
}

uint32_t study_from_given(const struct study *study, uint32_t event)
{
    if (!study || !study->analysis->origin)
        return event;
    uint32_t low = 0, high = study->scene->trace->event_count - 1;
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;

        if (study_to_given(study, middle) < event)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool share_a_pair(const struct listed_finding *a, const struct listed_finding *b)
{
    for (guint i = 0; i < a->finding->pairs->len; i++) {
        for (guint j = 0; j < b->finding->pairs->len; j++) {
            const struct pair *one = &g_array_index(a->finding->pairs, struct pair, i);
            const struct pair *other = &g_array_index(b->finding->pairs, struct pair, j);

            if (same_site(a->trace, one->first, b->trace, other->first) &&
                same_site(a->trace, one->second, b->trace, other->second))
                return true;
        }
    }
    return false;
}

static bool covers_steps(const struct listed_finding *a, const struct listed_finding *b)
{
    const GArray *steps = a->finding->cycle.steps, *wanted = b->finding->cycle.steps;

    for (guint i = 0; steps && wanted && i < wanted->len; i++) {
        bool found = false;

        for (guint j = 0; j < steps->len && !found; j++)
            found = same_site(a->trace, g_array_index(steps, struct cycle_step, j).event, b->trace,
                              g_array_index(wanted, struct cycle_step, i).event);
        if (!found)
            return false;
    }
    return steps && wanted;
}

/* 0 if they are about different things; more, the better they agree. */
static int likeness(const struct listed_finding *a, const struct listed_finding *b)
{
    if (a->finding->kind != b->finding->kind)
        return 0;
    return 2 * covers_steps(a, b) + share_a_pair(a, b);
}

static GArray *list_findings(const struct study *study)
{
    GArray *list = g_array_new(FALSE, FALSE, sizeof(struct listed_finding));

    for (guint i = 0; study && i < study->analysis->findings->len; i++) {
        const struct finding *finding = study->analysis->findings->pdata[i];
        struct listed_finding listed = { finding, study->analysis->trace, finding->id, FATE_KEPT };

        g_array_append_val(list, listed);
    }
    return list;
}

static void follow_into(struct listed_finding *old, GArray *candidates)
{
    struct listed_finding *best = NULL;
    int best_likeness = 0;

    for (guint i = 0; i < candidates->len; i++) {
        struct listed_finding *candidate = &g_array_index(candidates, struct listed_finding, i);
        int alike = likeness(old, candidate);

        if (alike > best_likeness) {
            best = candidate;
            best_likeness = alike;
        }
    }
    if (!best ||
        (best->finding->status == STATUS_BENIGN && old->finding->status != STATUS_BENIGN)) {
        old->fate = FATE_GONE;
    } else {
        old->finding = best->finding;
        old->trace = best->trace;
    }
    if (best)
        best->fate = FATE_KEPT;
}

GArray *study_compare(const struct study *baseline, const struct study *variant)
{
    GArray *list = list_findings(baseline);
    g_autoptr(GArray) others = list_findings(variant);

    for (guint i = 0; i < others->len; i++) {
        g_array_index(others, struct listed_finding, i).fate = FATE_NEW;
        g_array_index(others, struct listed_finding, i).id = 0;
    }
    for (guint i = 0; variant && i < list->len; i++)
        follow_into(&g_array_index(list, struct listed_finding, i), others);
    for (guint i = 0; i < others->len; i++)
        if (g_array_index(others, struct listed_finding, i).fate == FATE_NEW)
            g_array_append_val(list, g_array_index(others, struct listed_finding, i));
    return list;
}

/* All that are not gone come from one analysis, and so share its numbers. */
const struct listed_finding *listed_cause(const GArray *list, const struct listed_finding *listed)
{
    for (guint i = 0; i < list->len && listed->fate != FATE_GONE; i++) {
        const struct listed_finding *cause = &g_array_index(list, struct listed_finding, i);

        if (cause->fate != FATE_GONE && cause->finding->id == listed->finding->closed_by)
            return cause;
    }
    return NULL;
}

GBytes *forced_run_bytes(const struct trace *trace, unsigned id)
{
    g_autofree char *name = g_strdup_printf("forced/%u", id);

    return g_hash_table_lookup(trace->attachments, name);
}

/* The threads of a program that hung or crashed did not leave by themselves. */
static void drop_last_exits(struct trace *trace)
{
    while (trace->ending.kind != ENDING_EXITED && trace->event_count > 0 &&
           trace->events[trace->event_count - 1].kind == EVENT_EXIT)
        trace->event_count--;
    trace_index(trace);
}

struct forced_run *forced_run_load(GBytes *bytes, unsigned id, GError **error)
{
    struct trace *trace = trace_load_bytes(bytes, "the forced run", error);

    if (!trace)
        return NULL;
    drop_last_exits(trace);
    struct forced_run *run = g_new0(struct forced_run, 1);
    run->id = id;
    run->scene = scene_adopt(trace);
    run->reordered = NO_EVENT;
    for (uint32_t i = trace->event_count; i-- > 0;)
        if (trace->events[i].flags & EVENT_FORCED)
            run->reordered = i;
    return run;
}

void forced_run_free(struct forced_run *run)
{
    if (!run)
        return;
    scene_unref(run->scene);
    g_free(run);
}
