#include "replay/predict/predict.h"

#include "replay/predict/candidates.h"
#include "replay/predict/causes.h"
#include "replay/predict/outcome.h"
#include "replay/predict/wording.h"
#include "trace/names.h"

/* The candidates that blame the same lines. */
struct group {
    char *lines;
    bool benign;
    model_set models;
    unsigned discovered;
    uint64_t count;
    GPtrArray *members;
};

static void group_free(void *data)
{
    struct group *group = data;

    g_free(group->lines);
    g_ptr_array_unref(group->members);
    g_free(group);
}

static model_set strongest_of(model_set models)
{
    return models & -models;
}

static int compare_strings(const void *a, const void *b)
{
    return strcmp(*(char *const *)a, *(char *const *)b);
}

/* A wrapper's lines can hold several accesses behind one line of the user's. */
static char *lines_of_event(const struct trace *trace, uint32_t event)
{
    const struct site *site = trace_site_of(trace, &trace->events[event]);
    g_autofree char *place = trace_event_place(trace, event);
    GString *lines = g_string_new(place);

    for (uint32_t i = 0; site && &site->frames[i] != site_user_frame(site); i++)
        g_string_append_printf(lines, "/%u", site->frames[i].line);
    return g_string_free(lines, FALSE);
}

static char *blamed_lines(const struct trace *trace, const struct candidate *candidate)
{
    g_autoptr(GPtrArray) lines = g_ptr_array_new_with_free_func(g_free);

    for (guint i = 0; i < candidate->pairs->len; i++) {
        const struct pair *pair = &g_array_index(candidate->pairs, struct pair, i);

        if (!(pair->models & strongest_of(candidate->models)))
            continue;
        g_autofree char *first = lines_of_event(trace, pair->first);
        g_autofree char *second = lines_of_event(trace, pair->second);
        g_ptr_array_add(lines, g_strconcat(first, " ", second, NULL));
    }
    g_ptr_array_sort(lines, compare_strings);
    g_ptr_array_add(lines, NULL);
    return g_strjoinv("\n", (char **)lines->pdata);
}

static struct group *group_for(GPtrArray *groups, GHashTable *by_lines, char *lines, bool benign)
{
    struct group *group = g_hash_table_lookup(by_lines, lines);

    if (group) {
        g_free(lines);
        return group;
    }
    group = g_new(struct group, 1);
    *group = (struct group){ lines, benign, 0, groups->len, 0, g_ptr_array_new() };
    g_ptr_array_add(groups, group);
    g_hash_table_insert(by_lines, lines, group);
    return group;
}

static int compare_groups(const void *a, const void *b)
{
    const struct group *left = *(struct group *const *)a, *right = *(struct group *const *)b;

    if (left->benign != right->benign)
        return left->benign - right->benign;
    if (strongest_of(left->models) != strongest_of(right->models))
        return (int)strongest_of(left->models) - (int)strongest_of(right->models);
    if (left->count != right->count)
        return left->count > right->count ? -1 : 1;
    return (int)left->discovered - (int)right->discovered;
}

static GPtrArray *group_candidates(const struct trace *trace, const GPtrArray *candidates,
                                   GHashTable *harmful)
{
    GPtrArray *groups = g_ptr_array_new_with_free_func(group_free);
    g_autoptr(GHashTable) excused = g_hash_table_new(g_str_hash, g_str_equal);

    for (guint i = 0; i < candidates->len; i++) {
        struct candidate *candidate = candidates->pdata[i];
        bool benign = candidate->excuse != EXCUSE_NONE;

        if (candidate->pairs->len == 0)
            continue;
        struct group *group =
            group_for(groups, benign ? excused : harmful, blamed_lines(trace, candidate), benign);
        group->models |= candidate->models;
        group->count += candidate->count;
        g_ptr_array_add(group->members, candidate);
    }
    g_ptr_array_sort(groups, compare_groups);
    return groups;
}

/* The more of the wanted models, the fewer threads and the better known its values, the better a
 * cycle shows the problem. */
static int clarity(const struct candidate *candidate, model_set models)
{
    return (__builtin_popcount(candidate->models & models) * MOST_LEGS - candidate->route.count) *
               2 +
           candidate->flip.values_known;
}

static const struct candidate *clearest(const struct group *group, model_set models)
{
    const struct candidate *best = group->members->pdata[0];

    for (guint i = 1; i < group->members->len; i++)
        if (clarity(group->members->pdata[i], models) > clarity(best, models))
            best = group->members->pdata[i];
    return best;
}

static bool lacks_order(const struct finding *finding, const struct leg *leg)
{
    for (guint i = 0; i < finding->pairs->len; i++)
        if (g_array_index(finding->pairs, struct pair, i).first == leg->from)
            return true;
    return false;
}

static struct cycle_step step_along(const struct finding *finding,
                                    const struct candidate *candidate, const struct leg *leg)
{
    struct cycle_step step = { leg->from, EDGE_PO, NO_EVENT, NULL };

    if (lacks_order(finding, leg))
        return step;
    step.barrier = outcome_barrier_on(&candidate->outcome, leg);
    step.why = step.barrier == NO_EVENT ? "kept in order" : "a barrier";
    return step;
}

static void draw_cycle(const struct trace *trace, const struct candidate *candidate,
                       struct finding *finding)
{
    static const uint8_t closing_edge[] = {
        [FLIP_STALE_LOAD] = EDGE_FR, [FLIP_LATE_LOAD] = EDGE_RF, [FLIP_LATE_STORE] = EDGE_CO
    };
    const struct route *route = &candidate->route;

    finding->cycle.steps = g_array_new(FALSE, FALSE, sizeof(struct cycle_step));
    finding->cycle.rule = "sequential consistency";
    for (const struct leg *leg = route->legs; leg < route->legs + route->count; leg++) {
        struct cycle_step leave = { leg->to, closing_edge[candidate->flip.kind], NO_EVENT, NULL };

        if (leg->from != leg->to) {
            struct cycle_step along = step_along(finding, candidate, leg);

            g_array_append_val(finding->cycle.steps, along);
        }
        if (leg + 1 < route->legs + route->count)
            leave.edge = edge_between(&trace->events[leg->to], &trace->events[leg[1].from]);
        g_array_append_val(finding->cycle.steps, leave);
    }
}

static void mark_unpaired(struct finding *finding)
{
    const GArray *steps = finding->cycle.steps;

    for (guint i = 0; finding->pairs->len == 1 && i < steps->len; i++)
        if (g_array_index(steps, struct cycle_step, i).barrier != NO_EVENT)
            g_array_index(finding->pairs, struct pair, 0).unpaired = true;
}

static uint64_t times_run(const struct group *group, model_set models)
{
    uint64_t count = 0;

    for (guint i = 0; i < group->members->len; i++) {
        const struct candidate *member = group->members->pdata[i];

        count += member->models & models ? member->count : 0;
    }
    return count;
}

static struct finding *make_finding(const struct trace *trace, const struct group *group,
                                    const struct candidate *shown, model_set models)
{
    struct finding *finding =
        finding_new(FINDING_CYCLE, group->benign ? STATUS_BENIGN : STATUS_PREDICTED);

    finding->models = shown->models & models;
    for (guint i = 0; i < shown->pairs->len; i++) {
        struct pair pair = g_array_index(shown->pairs, struct pair, i);

        pair.models &= finding->models;
        if (pair.models)
            g_array_append_val(finding->pairs, pair);
    }
    if (shown->flip.values_known)
        finding->changed = (struct changed_value){ shown->flip.load, shown->flip.reordered };
    else
        finding->changed_unknown = shown->flip.load;
    draw_cycle(trace, shown, finding);
    mark_unpaired(finding);
    finding->count = times_run(group, finding->models);
    outcome_witness(&shown->outcome, &shown->route, &finding->witness);
    prediction_describe(trace, shown, finding);
    return finding;
}

struct prediction predict(const struct graph *graph, model_set models, GPtrArray *findings)
{
    g_autoptr(GHashTable) harmful = g_hash_table_new(g_str_hash, g_str_equal);
    g_autoptr(GArray) symptoms = g_array_new(FALSE, FALSE, sizeof(struct symptom));
    struct candidates candidates;

    candidates_collect(graph, &candidates);
    g_autoptr(GPtrArray) groups = group_candidates(graph->trace, candidates.all, harmful);
    for (guint i = 0; i < groups->len; i++) {
        const struct group *group = groups->pdata[i];
        const struct group *worse =
            group->benign ? g_hash_table_lookup(harmful, group->lines) : NULL;

        if (!(group->models & models) || (worse && worse->models & models))
            continue;
        const struct candidate *shown = clearest(group, models);
        struct symptom symptom = {
            make_finding(graph->trace, group, shown, models), group->members, &shown->outcome, { 0 }
        };
        symptom.finding->id = i + 1;
        g_ptr_array_add(findings, symptom.finding);
        if (fix_find(symptom.finding, &shown->outcome, &symptom.fix) && !group->benign)
            g_array_append_val(symptoms, symptom);
    }
    symptoms_trace_to_causes((struct symptom *)symptoms->data, symptoms->len);
    g_ptr_array_unref(candidates.all);
    return (struct prediction){ groups->len, candidates.undecided };
}
