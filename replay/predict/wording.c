#include "replay/predict/wording.h"

#include "replay/predict/access.h"
#include "trace/names.h"

const char *passing_phrase(bool first_is_load, bool second_is_load)
{
    static const char *const phrases[2][2] = {
        { "a store can pass an earlier store", "a load can pass an earlier store" },
        { "a store can pass an earlier load", "a load can pass an earlier load" },
    };
    return phrases[first_is_load][second_is_load];
}

/* An rmw counts as the half of it that takes part in the cycle. */
static const char *phrase_for(const struct trace *trace, const struct finding *finding,
                              const struct pair *pair)
{
    guint first = cycle_step_of(&finding->cycle, pair->first);
    const struct cycle_step *before =
        cycle_step_at(&finding->cycle, first + finding->cycle.steps->len - 1);

    return passing_phrase(event_reads(&trace->events[pair->first]) && before->edge == EDGE_RF,
                          cycle_step_at(&finding->cycle, first + 1)->edge == EDGE_FR);
}

static char *headline(const struct trace *trace, const struct finding *finding)
{
    GString *text = g_string_new(NULL);

    for (guint i = 0; i < finding->pairs->len; i++) {
        const char *phrase =
            phrase_for(trace, finding, &g_array_index(finding->pairs, struct pair, i));

        if (!strstr(text->str, phrase))
            g_string_append_printf(text, "%s%s", text->len ? ", and " : "", phrase);
    }
    return g_string_free(text, FALSE);
}

/* The two ends of the cycle's first edge of a kind. */
static struct leg edge_of(const struct finding *finding, enum edge edge)
{
    guint index = 0;

    while (cycle_step_at(&finding->cycle, index)->edge != edge)
        index++;
    return (struct leg){ cycle_step_at(&finding->cycle, index)->event,
                         cycle_step_at(&finding->cycle, index + 1)->event };
}

static void explain_message_passing(GString *text, const struct trace *trace,
                                    const struct finding *finding)
{
    uint32_t fresh = edge_of(finding, EDGE_RF).to, stale = edge_of(finding, EDGE_FR).from;
    g_autofree char *thread = trace_thread_name(trace, trace->events[stale].thread);
    g_autofree char *fresh_name = trace_location_name(trace, fresh);
    g_autofree char *stale_name = trace_location_name(trace, stale);

    g_string_append_printf(text,
                           "Thread \"%s\" can see the new %s together with the old %s, which was "
                           "overwritten first.",
                           thread, fresh_name, stale_name);
}

static void explain_flip(GString *text, const struct trace *trace, const struct flip *flip)
{
    static const char *const sentences[][3] = {
        [FLIP_STALE_LOAD] = { "The store to", "can be missed at", "although that comes after it." },
        [FLIP_LATE_LOAD] = { "The load of", "can get the value that is stored at",
                             "although that store comes after it." },
        [FLIP_LATE_STORE] = { "The store to", "can land late and overwrite the one at",
                              "although that comes after it." },
    };
    const char *const *sentence = sentences[flip->kind];
    g_autofree char *location = trace_location_name(trace, flip->earlier);
    g_autofree char *earlier = trace_event_place(trace, flip->earlier);
    g_autofree char *later = trace_event_place(trace, flip->later);

    g_string_append_printf(text, "%s %s at %s %s %s, %s", sentence[0], location, earlier,
                           sentence[1], later, sentence[2]);
}

static void explain_unpaired(GString *text, const struct trace *trace,
                             const struct finding *finding)
{
    const struct pair *pair = &g_array_index(finding->pairs, struct pair, 0);

    for (guint i = 0; pair->unpaired && i < finding->cycle.steps->len; i++) {
        if (cycle_step_at(&finding->cycle, i)->barrier == NO_EVENT)
            continue;
        g_autofree char *barrier =
            trace_event_place(trace, cycle_step_at(&finding->cycle, i)->barrier);
        g_autofree char *thread = trace_thread_name(trace, trace->events[pair->first].thread);

        g_string_append_printf(text,
                               " The barrier at %s is unpaired: thread \"%s\" lacks its partner.",
                               barrier, thread);
        return;
    }
}

static void explain_chance_barrier(GString *text, const struct trace *trace,
                                   const struct execution *outcome)
{
    for (uint32_t i = 0; i < outcome->count; i++) {
        if (!is_locked_by_chance(&trace->events[outcome->origin[i]]))
            continue;
        g_autofree char *place = trace_event_place(trace, outcome->origin[i]);

        g_string_append_printf(text,
                               " This build happens to be safe on x86-64: the compiler put a "
                               "full barrier at %s, which an optimised build will not have.",
                               place);
        return;
    }
}

void prediction_describe(const struct trace *trace, const struct candidate *candidate,
                         struct finding *finding)
{
    GString *text = g_string_new(NULL);

    finding->shape = cycle_shape(&finding->cycle, trace->events);
    finding->headline = headline(trace, finding);
    if (g_str_equal(finding->shape, "SB"))
        g_string_append(text, "Each thread can miss the other's store.");
    else if (g_str_equal(finding->shape, "MP"))
        explain_message_passing(text, trace, finding);
    else
        explain_flip(text, trace, &candidate->flip);
    if (finding->models & MODEL_BIT(MODEL_TSO))
        explain_chance_barrier(text, trace, &candidate->outcome);
    if (candidate->excuse == EXCUSE_NONE) {
        explain_unpaired(text, trace, finding);
    } else {
        finding->excuse_at = text->len;
        g_string_append_printf(text, " %s", excuse_sentence(candidate->excuse));
    }
    finding->explanation = g_string_free(text, FALSE);
}
