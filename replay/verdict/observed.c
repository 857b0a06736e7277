#include "replay/verdict/observed.h"

#include "replay/model/definitions.h"
#include "replay/verdict/words.h"

enum { MOST_FINDINGS = 50 };

/* How often this model has met a finding's pattern. */
struct tally {
    struct finding *finding;
    uint64_t count;
};

static const struct cycle_step *steps_of(const struct cycle *cycle)
{
    return (const struct cycle_step *)cycle->steps->data;
}

static int compare_words(const void *left, const void *right)
{
    uint64_t a = *(const uint64_t *)left, b = *(const uint64_t *)right;

    return (a > b) - (a < b);
}

/* The places in the program that take part, whichever threads ran them. Where there are no
 * sites, a place is a thread and a location. */
static GBytes *pattern_of(const struct trace *trace, enum finding_kind kind,
                          const struct cycle *cycle)
{
    uint64_t *words = g_new(uint64_t, cycle->steps->len + 1);

    for (guint i = 0; i < cycle->steps->len; i++) {
        const struct event *event = &trace->events[steps_of(cycle)[i].event];

        words[i] = trace_site_of(trace, event)
                       ? event->site
                       : event->address * G_MAXINT32 + pair_key(event->thread, event->kind);
    }
    qsort(words, cycle->steps->len, sizeof(*words), compare_words);
    words[cycle->steps->len] = kind;
    return g_bytes_new_take(words, (cycle->steps->len + 1) * sizeof(*words));
}

static void enter(struct observer *observer, struct finding *finding, uint64_t count)
{
    g_hash_table_insert(observer->patterns,
                        pattern_of(observer->graph->trace, finding->kind, &finding->cycle),
                        g_memdup2(&(struct tally){ finding, count }, sizeof(struct tally)));
}

void observer_init(struct observer *observer, const struct graph *graph, enum model model,
                   GPtrArray *findings)
{
    *observer = (struct observer){
        .graph = graph, .model = model, .findings = findings, .first_new = findings->len
    };
    observer->patterns =
        g_hash_table_new_full(g_bytes_hash, g_bytes_equal, (GDestroyNotify)g_bytes_unref, g_free);
    for (guint i = 0; i < findings->len; i++) {
        struct finding *finding = findings->pdata[i];

        if (finding->status == STATUS_OBSERVED && finding->cycle.steps)
            enter(observer, finding, 0);
    }
}

static uint32_t first_event(const struct finding *finding)
{
    return finding->cycle.steps->len ? steps_of(&finding->cycle)[0].event : NO_EVENT;
}

static int compare_findings(const void *left, const void *right, void *unused G_GNUC_UNUSED)
{
    return compare_indices(&(uint32_t){ first_event(*(struct finding *const *)left) },
                           &(uint32_t){ first_event(*(struct finding *const *)right) });
}

void observer_clear(struct observer *observer)
{
    GPtrArray *findings = observer->findings;

    if (findings->len > observer->first_new)
        g_qsort_with_data(findings->pdata + observer->first_new,
                          (int)(findings->len - observer->first_new), sizeof(gpointer),
                          compare_findings, NULL);
    g_hash_table_unref(observer->patterns);
}

bool observer_has_room(const struct observer *observer)
{
    return observer->added < MOST_FINDINGS;
}

static void add_model(struct finding *finding, enum model model)
{
    finding->models |= MODEL_BIT(model);
    for (guint i = 0; i < finding->pairs->len; i++)
        g_array_index(finding->pairs, struct pair, i).models = finding->models;
}

static void set_cycle(const struct graph *graph, struct finding *finding, struct cycle *cycle)
{
    g_auto(scoped_list) events = { 0 };
    const struct cycle_step *steps = steps_of(cycle);
    guint count = cycle->steps->len;

    g_array_set_size(finding->pairs, 0);
    for (guint i = 0; i < count; i++) {
        struct pair pair = { steps[i].event, steps[(i + 1) % count].event, finding->models, false };

        list_push(&events, steps[i].event);
        if (steps[i].barrier != NO_EVENT)
            list_push(&events, steps[i].barrier);
        if (finding->kind == FINDING_CYCLE ? steps[i].edge == EDGE_PO : i == 0 && count > 1)
            g_array_append_val(finding->pairs, pair);
    }
    list_make_set(&events);
    execution_clear(&finding->witness);
    graph_cut(graph, events.at, events.count, &finding->witness);
    cycle_clear(&finding->cycle);
    finding->cycle = *cycle;
    *cycle = (struct cycle){ 0 };
}

/* Counts the pattern. Returns its finding the first time that this model meets it. A new finding
 * takes the cycle over. */
static struct finding *count_pattern(struct observer *observer, enum finding_kind kind,
                                     struct cycle *cycle)
{
    g_autoptr(GBytes) pattern = pattern_of(observer->graph->trace, kind, cycle);
    struct tally *tally = g_hash_table_lookup(observer->patterns, pattern);

    if (tally) {
        observer->added += !tally->count++;
        tally->finding->count = MAX(tally->finding->count, tally->count);
        add_model(tally->finding, observer->model);
        return tally->count == 1 ? tally->finding : NULL;
    }
    if (!observer_has_room(observer))
        return NULL;
    struct finding *finding = finding_new(kind, STATUS_OBSERVED);
    add_model(finding, observer->model);
    set_cycle(observer->graph, finding, cycle);
    enter(observer, finding, 1);
    g_ptr_array_add(observer->findings, finding);
    observer->added++;
    return finding;
}

/* How many stretches of program order owe their order to something that the programmer wrote. */
static unsigned written_orders(const struct cycle *cycle)
{
    unsigned count = 0;

    for (guint i = 0; i < cycle->steps->len; i++) {
        const char *why = steps_of(cycle)[i].why;

        count += why && why != sc_model.keeps_order && why != tso_model.keeps_order;
    }
    return count;
}

void observe_cycle(struct observer *observer, struct cycle *cycle, bool by_cases)
{
    const struct trace *trace = observer->graph->trace;
    bool torn = g_str_equal(cycle->rule, SINGLE_COPY_RULE);
    struct finding *finding = count_pattern(observer, torn ? FINDING_TORN : FINDING_CYCLE, cycle);

    /* Of several models' accounts, the one that names more barriers is kept. */
    if (finding && cycle->steps && written_orders(cycle) > written_orders(&finding->cycle))
        set_cycle(observer->graph, finding, cycle);
    if (finding && !cycle->steps)
        describe_cycle(trace, finding, observer->model, by_cases);
    cycle_clear(cycle);
}

static enum edge edge_between(const struct event *from, const struct event *to)
{
    if (!event_writes(from))
        return EDGE_FR;
    return event_writes(to) ? EDGE_CO : EDGE_RF;
}

struct finding *observe_events(struct observer *observer, enum finding_kind kind,
                               const uint32_t *events, size_t count)
{
    const struct event *all = observer->graph->trace->events;
    struct cycle cycle = { g_array_new(FALSE, FALSE, sizeof(struct cycle_step)), NULL };

    for (size_t i = 0; i < count; i++) {
        struct cycle_step step = { events[i],
                                   edge_between(&all[events[i]], &all[events[(i + 1) % count]]),
                                   NO_EVENT, NULL };
        g_array_append_val(cycle.steps, step);
    }
    struct finding *finding = count_pattern(observer, kind, &cycle);
    bool is_new = !cycle.steps;
    cycle_clear(&cycle);
    return is_new ? finding : NULL;
}
