#include "replay/results.h"

#include "trace/names.h"
#include "trace/number_text.h"
#include "trace/printable.h"

json_t *results_load(const struct trace *trace)
{
    GBytes *bytes = g_hash_table_lookup(trace->attachments, ATTACHMENT_RESULTS);

    if (!bytes || g_bytes_get_size(bytes) == 0)
        return NULL;
    return json_loadb(g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes), 0, NULL);
}

static unsigned number_in(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

model_set results_models(const json_t *results)
{
    return number_in(results, "models") & ALL_MODELS;
}

json_t *results_pair_names(const struct trace *trace, const struct finding *finding)
{
    json_t *names = json_object();

    for (guint i = 0; i < finding->pairs->len; i++) {
        const struct pair *pair = &g_array_index(finding->pairs, struct pair, i);
        g_autofree char *first = trace_event_place(trace, pair->first);
        g_autofree char *second = trace_event_place(trace, pair->second);

        json_object_set_new(names, first, json_string(second));
    }
    return names;
}

const json_t *results_of_finding(const json_t *results, const struct trace *trace,
                                 const struct finding *finding)
{
    g_autofree char *id = g_strdup_printf("%u", finding->id);
    const json_t *entry = json_object_get(json_object_get(results, "findings"), id);
    json_auto_t *pairs = entry ? results_pair_names(trace, finding) : NULL;
    const char *first;
    json_t *second;

    json_object_foreach(pairs, first, second)
    {
        if (json_equal(second, json_object_get(json_object_get(entry, "pairs"), first)))
            return entry;
    }
    return NULL;
}

static bool is_same_step(const struct trace *trace, uint32_t event, const struct trace *run,
                         uint32_t forced)
{
    if (forced >= run->event_count || run->events[forced].kind != trace->events[event].kind)
        return false;
    g_autofree char *place = trace_event_place(trace, event);
    g_autofree char *forced_place = trace_event_place(run, forced);
    return g_str_equal(place, forced_place);
}

/* The forced run's cycle, turned to start where the finding's does; NULL if it took another way. */
static uint32_t *forced_steps(const json_t *cycle, const struct trace *trace,
                              const struct finding *finding)
{
    guint count = finding->cycle.steps->len;
    g_autofree uint32_t *steps = g_new(uint32_t, count);

    for (guint turn = 0; turn < count && json_array_size(cycle) == count; turn++) {
        guint same = 0;

        for (guint i = 0; i < count; i++) {
            steps[i] = json_integer_value(json_array_get(cycle, (i + turn) % count));
            same += is_same_step(trace, cycle_step_at(&finding->cycle, i)->event,
                                 finding->confirmation.run, steps[i]);
        }
        if (same == count)
            return g_steal_pointer(&steps);
    }
    return NULL;
}

static void confirm(const json_t *entry, const struct trace *trace, struct finding *finding)
{
    g_autofree char *name = g_strdup_printf(ATTACHMENT_FORCED "%u", finding->id);
    GBytes *run = g_hash_table_lookup(trace->attachments, name);
    const char *reordering = json_string_value(json_object_get(entry, "reordering"));
    const char *failure = json_string_value(json_object_get(entry, "failure"));
    char *excuse = finding->excuse_at ? finding->explanation + finding->excuse_at : NULL;

    if (!reordering || !failure || !(finding->models & results_models(entry)))
        return;
    if (excuse)
        *excuse = '\0';
    finding->status = STATUS_CONFIRMED;
    finding->models &= results_models(entry);
    finding->confirmation =
        (struct confirmation){ printable(reordering), printable(failure),
                               run ? trace_load_bytes(run, name, NULL) : NULL, NULL };
    if (finding->confirmation.run)
        finding->confirmation.steps = forced_steps(json_object_get(entry, "cycle"), trace, finding);
}

static void add_sentence(struct finding *finding, char *sentence)
{
    g_autofree char *before = finding->explanation;

    finding->explanation = g_strconcat(before, " ", sentence, NULL);
    g_free(sentence);
}

static char *tell_of_passes(const json_t *entry)
{
    unsigned runs = number_in(entry, "passed"), reorderings = number_in(entry, "reorderings");
    g_autofree char *times = count_text(reorderings);
    g_autofree char *in_all = g_strdup_printf(", %s times in all", times);

    return g_strdup_printf("It was forced in %u run%s%s, and the program passed.", runs,
                           runs == 1 ? "" : "s", reorderings > runs ? in_all : "");
}

/* On a busy machine the budget may end after a trial or two. */
static bool is_enough(const json_t *entry)
{
    enum { FEWEST_REORDERINGS = 3, FEWEST_TRIALS = 8 };

    return number_in(entry, "reorderings") >= FEWEST_REORDERINGS ||
           number_in(entry, "trials") >= FEWEST_TRIALS;
}

void results_apply(const json_t *results, const struct trace *trace, struct finding *finding)
{
    const json_t *entry = results_of_finding(results, trace, finding);
    unsigned passed = number_in(entry, "passed"), trials = number_in(entry, "trials");

    if (!entry || finding->status == STATUS_OBSERVED)
        return;
    finding->trials = trials;
    finding->unsettled = finding->status == STATUS_PREDICTED && !is_enough(entry);
    if (json_object_get(entry, "schedule")) {
        confirm(entry, trace, finding);
    } else if (json_is_true(json_object_get(entry, "volley_failed"))) {
        add_sentence(finding, g_strdup("The program failed when it was forced many times in one "
                                       "run, but that could not be pinned on one reordering."));
    } else if (passed > 0 && finding->unsettled) {
        add_sentence(finding, tell_of_passes(entry));
        add_sentence(finding, g_strdup("That is too few to clear it; give a longer --budget."));
    } else if (passed > 0 && !(finding->models & ~results_models(entry))) {
        finding->status = STATUS_BENIGN;
        add_sentence(finding, tell_of_passes(entry));
    } else if (finding->status == STATUS_PREDICTED && trials > 0) {
        add_sentence(finding, g_strdup_printf("It could not be forced in %u tr%s.", trials,
                                              trials == 1 ? "y" : "ies"));
    } else if (finding->status == STATUS_PREDICTED) {
        add_sentence(finding, g_strdup("It was not tried before the budget ran out."));
    }
}
