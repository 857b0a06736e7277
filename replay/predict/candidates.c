#include "replay/predict/candidates.h"

#include "replay/predict/access.h"
#include "replay/predict/edit.h"
#include "replay/predict/outcome.h"
#include "replay/predict/suspects.h"
#include "replay/predict/window.h"
#include "trace/index_map.h"

enum {
    SORTED_AT_FIRST = 2048, /* suspects of a pattern; after those, one in SORT_STRIDE */
    SORT_STRIDE = 31,
    CHECKED_AT_FIRST = 4,
    WIDE_WINDOW = 1024, /* events; a wider one is checked only while nothing is decided */
    WIDE_TRIES = 3,
    BARRIER_LOOKOUT = 24,
};

#define WEAK_MODELS (ALL_MODELS & ~MODEL_BIT(MODEL_SC))

/* The suspects of a pattern that have the same barriers and excuses. */
struct variant {
    uint64_t count;
    uint32_t sorted, next_check, narrowest, wide_tries;
    bool decided, too_large;
    GPtrArray *candidates; /* that it led to; NULL for none */
};

struct collector {
    const struct graph *graph;
    struct sequels sequels;
    struct habits *habits;
    struct index_map pattern_counts, variant_index, candidate_index;
    GArray *variants;
    GPtrArray *candidates;
    uint64_t work_left; /* events that windows may still span */
    uint64_t last_pattern;
    uint32_t last_later;
};

static void candidate_free(void *data)
{
    struct candidate *candidate = data;

    execution_clear(&candidate->window);
    execution_clear(&candidate->outcome);
    g_array_unref(candidate->pairs);
    g_free(candidate);
}

/* A guess at an unsure value may have put a communication the wrong way round. */
static bool rests_on_unsure_value(const struct trace *trace, const struct route *route)
{
    for (uint32_t leg = 1; leg < route->count; leg++) {
        const struct event *from = &trace->events[route->legs[leg - 1].to];
        const struct event *to = &trace->events[route->legs[leg].from];
        uint32_t before = trace->previous[route->legs[leg].from];

        if ((from->flags | to->flags) & EVENT_UNSURE &&
            (before == NO_EVENT || trace->events[before].time < from->time))
            return true;
    }
    return false;
}

static struct candidate *candidate_for(struct collector *collector, const struct route *route,
                                       enum excuse excuse)
{
    uint64_t key = excuse != EXCUSE_NONE;

    for (uint32_t leg = 0; leg < route->count; leg++) {
        key = mix(key, sequels_position(&collector->sequels, route->legs[leg].from));
        key = mix(key, sequels_position(&collector->sequels, route->legs[leg].to));
    }
    uint32_t *index = index_map_entry(&collector->candidate_index, key);
    if (*index == NO_INDEX) {
        struct candidate *candidate = g_new0(struct candidate, 1);

        candidate->excuse = excuse;
        candidate->pairs = g_array_new(FALSE, FALSE, sizeof(struct pair));
        *index = collector->candidates->len;
        g_ptr_array_add(collector->candidates, candidate);
    }
    return collector->candidates->pdata[*index];
}

/* The instance that shows a candidate is the one that the strongest models allow. */
static bool shows_more(const struct candidate *candidate, const struct flip *flip, model_set models)
{
    model_set differing = models ^ candidate->models;

    if (!differing)
        return flip->values_known && !candidate->flip.values_known;
    return models & differing & -differing;
}

/* A wide access may meet one store in some bytes and another in the rest. Flipping the one then
 * flips the other too, and leaves an ordinary interleaving. */
static bool is_a_cycle(const struct execution *outcome)
{
    return execution_judged(outcome, MODEL_BIT(MODEL_SC), VERDICT_FORBIDDEN);
}

static bool show_by(struct candidate *candidate, const struct execution *window,
                    const struct route *route)
{
    struct execution outcome;

    outcome_isolate(window, route, &outcome);
    if (!is_a_cycle(&outcome)) {
        execution_clear(&outcome);
        return false;
    }
    execution_clear(&candidate->window);
    execution_clear(&candidate->outcome);
    execution_select(window, NULL, &candidate->window);
    candidate->outcome = outcome;
    candidate->route = *route;
    return true;
}

static void adopt_route(struct collector *collector, struct variant *variant,
                        const struct execution *window, const struct route *route,
                        const struct flip *flip, model_set models)
{
    struct candidate *candidate =
        candidate_for(collector, route, excuse_route(collector->habits, route, flip));

    if (shows_more(candidate, flip, models)) {
        if (!show_by(candidate, window, route))
            return;
        candidate->flip = *flip;
        candidate->models = models;
    }
    if (!variant->candidates)
        variant->candidates = g_ptr_array_new();
    if (!g_ptr_array_find(variant->candidates, candidate, NULL))
        g_ptr_array_add(variant->candidates, candidate);
}

static void check(struct collector *collector, struct variant *variant, const struct flip *flip)
{
    g_autoptr(GArray) routes = g_array_new(FALSE, FALSE, sizeof(struct route));
    struct execution window = { 0 };
    enum window_result result = window_cut(collector->graph, flip->earlier, flip->later, &window);

    variant->too_large |= result == WINDOW_TOO_LARGE;
    if (result != WINDOW_CUT)
        return;
    variant->decided = true;
    routes_find(&window, flip->earlier, flip->later, routes);
    if (routes->len) {
        execution_flip(&window, flip->earlier, flip->later);
        model_set models = execution_judged(&window, WEAK_MODELS, VERDICT_ALLOWED);

        for (guint i = 0; models && i < routes->len; i++) {
            const struct route *route = &g_array_index(routes, struct route, i);

            if (!rests_on_unsure_value(collector->graph->trace, route))
                adopt_route(collector, variant, &window, route, flip, models);
        }
    }
    execution_clear(&window);
}

/* Checks come ever more rarely, and more rarely still while they find nothing. A much narrower
 * window is always worth one, since it has had less chance to hold a stray barrier. */
static bool is_due(struct collector *collector, struct variant *variant, uint32_t width)
{
    bool narrower = width < variant->narrowest / 2;

    if (++variant->sorted < variant->next_check && !narrower)
        return false;
    if (width > WIDE_WINDOW) {
        bool affordable = width <= collector->work_left && variant->wide_tries < WIDE_TRIES;

        variant->too_large |= !affordable;
        if (!affordable || (variant->decided && !narrower))
            return false;
        variant->wide_tries++;
        collector->work_left -= width;
    }
    variant->narrowest = MIN(variant->narrowest, width);
    if (variant->sorted >= CHECKED_AT_FIRST)
        variant->next_check = variant->sorted * (variant->candidates ? 2 : 4);
    return true;
}

/* Which barriers lie between `from` and `to`, going along `links`. */
static uint64_t barriers_between(const struct trace *trace, const uint32_t *links, uint32_t from,
                                 uint32_t to)
{
    uint64_t seen = 0;
    uint32_t at = links[from];

    for (int i = 0; i < BARRIER_LOOKOUT && at != to && at != NO_EVENT; i++, at = links[at]) {
        const struct event *event = &trace->events[at];

        if (event_may_order(event))
            seen |=
                1ULL << mix(event->kind, event->order * 2 + !(event->flags & EVENT_LOCKED)) % 64;
    }
    return seen;
}

static struct variant *variant_for(struct collector *collector, uint64_t pattern,
                                   const struct suspect *suspect, const struct flip *flip)
{
    const struct trace *trace = collector->graph->trace;
    uint64_t key = mix(pattern, excuse_flip(collector->habits, flip) * 2 + flip->values_known);

    key = mix(key, excuse_edge(collector->habits, suspect->leave, suspect->enter));
    key = mix(key, barriers_between(trace, trace->next, suspect->earlier, suspect->leave));
    key = mix(key, barriers_between(trace, trace->previous, suspect->later, suspect->enter));
    uint32_t *index = index_map_entry(&collector->variant_index, key);
    if (*index == NO_INDEX) {
        struct variant fresh = { .narrowest = UINT32_MAX };

        *index = collector->variants->len;
        g_array_append_val(collector->variants, fresh);
    }
    return &g_array_index(collector->variants, struct variant, *index);
}

/* The pieces of one wide access are one suspect. */
static bool repeats_last(struct collector *collector, uint64_t pattern, uint32_t later)
{
    const struct trace *trace = collector->graph->trace;
    bool same_access =
        later == collector->last_later || (trace->events[later].flags & EVENT_CONTINUED &&
                                           trace->previous[later] == collector->last_later);
    bool repeats = same_access && pattern == collector->last_pattern;

    collector->last_pattern = pattern;
    collector->last_later = later;
    return repeats;
}

static void sort_suspect(void *context, const struct suspect *suspect)
{
    struct collector *collector = context;
    const struct graph *graph = collector->graph;
    const struct event *events = graph->trace->events;
    uint64_t pattern = mix(mix(events[suspect->earlier].site, 0), events[suspect->later].site);
    struct flip flip;

    pattern = mix(mix(pattern, events[suspect->leave].site), events[suspect->enter].site);
    if (!flip_describe(graph, suspect->earlier, suspect->later, &flip) ||
        repeats_last(collector, pattern, suspect->later))
        return;
    uint32_t number = ++*index_map_entry(&collector->pattern_counts, pattern);
    if (number >= SORTED_AT_FIRST && number % SORT_STRIDE)
        return;
    struct variant *variant = variant_for(collector, pattern, suspect, &flip);
    variant->count += number < SORTED_AT_FIRST ? 1 : SORT_STRIDE;
    if (is_due(collector, variant, graph->rank[suspect->later] - graph->rank[suspect->earlier]))
        check(collector, variant, &flip);
}

static void settle(struct collector *collector, struct candidates *out)
{
    *out = (struct candidates){ .all = collector->candidates };
    for (guint i = 0; i < collector->variants->len; i++) {
        struct variant *variant = &g_array_index(collector->variants, struct variant, i);

        out->undecided += variant->too_large && !variant->decided;
        for (guint j = 0; variant->candidates && j < variant->candidates->len; j++)
            ((struct candidate *)variant->candidates->pdata[j])->count += variant->count;
        g_clear_pointer(&variant->candidates, g_ptr_array_unref);
    }
    for (guint i = 0; i < out->all->len; i++) {
        struct candidate *candidate = out->all->pdata[i];

        outcome_find_pairs(&candidate->outcome, &candidate->route, candidate->models,
                           candidate->pairs);
    }
}

void candidates_collect(const struct graph *graph, struct candidates *out)
{
    enum { BASE_WORK = 1 << 23 };
    struct sharing sharing;
    struct collector collector = {
        .graph = graph,
        .variants = g_array_new(FALSE, FALSE, sizeof(struct variant)),
        .candidates = g_ptr_array_new_with_free_func(candidate_free),
        .work_left = BASE_WORK + 2ULL * graph->trace->event_count,
    };

    sharing_init(&sharing, graph->trace);
    sequels_init(&collector.sequels, graph, &sharing);
    collector.habits = habits_new(graph, &collector.sequels);
    suspects_scan(graph, &sharing, collector.habits, sort_suspect, &collector);
    settle(&collector, out);
    habits_free(collector.habits);
    sequels_clear(&collector.sequels);
    sharing_clear(&sharing);
    index_map_clear(&collector.pattern_counts);
    index_map_clear(&collector.variant_index);
    index_map_clear(&collector.candidate_index);
    g_array_unref(collector.variants);
}
