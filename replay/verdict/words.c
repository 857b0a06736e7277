#include "replay/verdict/words.h"

#include "trace/names.h"

enum { MOST_STEPS_TOLD = 16 };

struct phrase {
    const char *key, *text;
};

static const struct phrase headlines[] = {
    { "SB", "each thread missed the other's store" },
    { "MP", "a thread saw the later store, and then missed the earlier one" },
    { "LB", "each thread read a store that the other makes only after its own load" },
    { "S", "a store was overwritten by one that had to come before it" },
    { "R", "a thread overwrote another's later store, and then missed its earlier one" },
    { "2+2W", "each thread's first store overwrote the other's second" },
    { "WRC", "a thread heard of a store from another, and then missed it" },
    { "ISA2", "a thread at the end of a chain of hand-overs missed the first thread's store" },
    { "RWC", "two threads disagree on which of two stores came first" },
    { "IRIW", "two readers saw two independent stores in opposite orders" },
    { "CoRR", "a thread saw a location go back to an older value" },
    { "CoWR", "a thread read a value older than its own store" },
    { "CoRW", "a thread read a value newer than the store that it made afterwards" },
    { "CoWW", "a thread's stores to one location took effect out of order" },
    { "RMW", "a store came between the read and the write of an atomic update" },
    { NULL, "the values fit no order that the barriers allow" },
};

static const struct phrase meanings[] = {
    { COHERENCE_RULE, "all threads agree on one order of the accesses to each location" },
    { ATOMICITY_RULE, "nothing comes between the read and the write of an atomic update" },
    { SINGLE_COPY_RULE, "an access takes effect on all of its bytes at once" },
    { "sequential consistency", "all accesses take effect one at a time, in program order" },
    { "total store order", "only a load may pass an earlier store, and not across a full barrier" },
    { "external visibility", "accesses that a barrier or a dependency orders are seen in that "
                             "order by every other thread" },
    { "happens-before", "what a thread has done or seen before it hands over is seen by the "
                        "thread that takes over" },
    { "propagation", "a full barrier waits until the stores seen before it have reached every "
                     "thread" },
    { "plain coherence", "a plain access stays between the barriers that enclose it" },
    { "no thin air", "no load reads a store that comes about only after that load" },
    { "seq_cst order", "all seq_cst accesses and fences take effect in one order" },
    { "declared order", "accesses take effect in the order that the intent file declares" },
    { "membarrier", "membarrier() acts as a full barrier in every thread" },
    { "device order", "a device sees accesses in the order that mandatory, DMA and MMIO barriers "
                      "give them" },
    { NULL, "no access comes before itself" },
};

static const char *look_up(const struct phrase *phrases, const char *key)
{
    while (phrases->key && g_strcmp0(phrases->key, key))
        phrases++;
    return phrases->text;
}

const char *rule_meaning(const char *rule)
{
    return look_up(meanings, rule);
}

static const struct cycle_step *step_at(const struct finding *finding, guint index)
{
    const GArray *steps = finding->cycle.steps;

    return &g_array_index(steps, struct cycle_step, index % steps->len);
}

/* "P0's store to flag (line 4)" */
static char *access_phrase(const struct trace *trace, uint32_t index)
{
    static const char *const nouns[EVENT_KIND_COUNT] = {
        [EVENT_LOAD] = "load of", [EVENT_STORE] = "store to",         [EVENT_RMW] = "update of",
        [EVENT_LOCK] = "lock of", [EVENT_READ_LOCK] = "read lock of", [EVENT_UNLOCK] = "unlock of",
    };
    const struct event *event = &trace->events[index];
    g_autofree char *thread = trace_thread_name(trace, event->thread);
    g_autofree char *place = trace_event_place(trace, index);

    if (!nouns[event->kind])
        return g_strdup_printf("%s's %s (%s)", thread, event_kind_name(event->kind), place);
    g_autofree char *location = trace_location_name(trace, index);
    return g_strdup_printf("%s's %s %s (%s)", thread, nouns[event->kind], location, place);
}

static void tell_step(GString *text, const struct trace *trace, const struct finding *finding,
                      guint index)
{
    const struct cycle_step *step = step_at(finding, index);
    g_autofree char *next = access_phrase(trace, step_at(finding, index + 1)->event);

    if (step->edge == EDGE_RF)
        g_string_append_printf(
            text, " %s %s.",
            event_is_access(&trace->events[step->event]) ? "was read by" : "hands over to", next);
    else if (step->edge == EDGE_CO)
        g_string_append_printf(text, " was overwritten by %s.", next);
    else if (step->edge == EDGE_FR)
        g_string_append_printf(text, " read a value older than %s.", next);
    else
        g_string_append_printf(text, " comes before %s", next);
    if (step->edge != EDGE_PO)
        return;
    if (step->why)
        g_string_append_printf(text, ", by %s", step->why);
    if (step->barrier != NO_EVENT && step->barrier != step->event &&
        step->barrier != step_at(finding, index + 1)->event) {
        g_autofree char *place = trace_event_place(trace, step->barrier);
        g_string_append_printf(text, " at %s", place);
    }
    g_string_append_c(text, '.');
}

static void set_words(struct finding *finding, const char *headline, char *explanation)
{
    g_free(finding->headline);
    g_free(finding->explanation);
    finding->headline = g_strdup(headline);
    finding->explanation = explanation;
}

static const char torn_headline[] = "a load returned a torn value, made of two stores";

static const char *cycle_headline(const struct trace *trace, const struct finding *finding)
{
    if (finding->kind == FINDING_TORN)
        return torn_headline;
    for (guint i = 0; i < finding->cycle.steps->len; i++) {
        uint8_t kind = trace->events[step_at(finding, i)->event].kind;

        if (kind != EVENT_LOCK && kind != EVENT_READ_LOCK)
            return look_up(headlines, finding->shape);
    }
    return "a lock was taken while it was held";
}

void describe_cycle(const struct trace *trace, struct finding *finding, enum model model,
                    bool by_cases)
{
    guint count = finding->cycle.steps->len;
    GString *text = g_string_new(NULL);

    for (guint i = 0; i < MIN(count, MOST_STEPS_TOLD); i++) {
        g_autofree char *subject =
            i ? g_strdup(" That") : access_phrase(trace, step_at(finding, 0)->event);

        g_string_append(text, subject);
        tell_step(text, trace, finding, i);
    }
    if (count > MOST_STEPS_TOLD)
        g_string_append_printf(text, " %u more steps lead back to the first.",
                               count - MOST_STEPS_TOLD);
    g_string_append_printf(text, " This circle breaks the %s rule of %s: %s.", finding->cycle.rule,
                           model_name(model), rule_meaning(finding->cycle.rule));
    if (by_cases)
        g_string_append(text, " The values leave other orders of the stores open, and each of "
                              "those has a circle too.");
    g_free(finding->shape);
    finding->shape = finding->kind == FINDING_TORN ? g_strdup("torn")
                                                   : cycle_shape(&finding->cycle, trace->events);
    set_words(finding, cycle_headline(trace, finding), g_string_free(text, FALSE));
}

void describe_race(const struct trace *trace, struct finding *finding)
{
    g_autofree char *first = access_phrase(trace, step_at(finding, 0)->event);
    g_autofree char *second = access_phrase(trace, step_at(finding, 1)->event);
    bool both = trace->events[step_at(finding, 0)->event].order ==
                trace->events[step_at(finding, 1)->event].order;

    finding->shape = g_strdup("race");
    set_words(finding, "a data race: nothing orders two conflicting accesses",
              g_strdup_printf("%s and %s are not ordered by any lock, barrier, or release and "
                              "acquire, and %s. The compiler may tear, repeat or move such an "
                              "access.",
                              first, second, both ? "both are plain" : "one of them is plain"));
}

void describe_unstored(const struct trace *trace, struct finding *finding, bool final)
{
    finding->shape = g_strdup("unstored");
    if (!finding->cycle.steps->len) {
        set_words(finding, "a final value that nobody stored",
                  g_strdup("A location that no thread touches ends with another value than it "
                           "began with."));
        return;
    }
    uint32_t event = step_at(finding, 0)->event;
    g_autofree char *location = trace_location_name(trace, event);
    g_autofree char *access = access_phrase(trace, event);
    g_autofree char *value = trace_value_name(trace, event, trace->events[event].value);
    if (final)
        set_words(
            finding, "a final value that nobody stored",
            g_strdup_printf("No store to %s has the value that it is said to end with.", location));
    else
        set_words(finding, "a load of a value that nobody stored",
                  g_strdup_printf("%s returned %s, which nobody stored there and which is not the "
                                  "initial value.",
                                  access, value));
}

void describe_torn(const struct trace *trace, struct finding *finding, bool store_was_split)
{
    uint32_t event = step_at(finding, 0)->event;
    g_autofree char *load = access_phrase(trace, event);
    g_autofree char *one = access_phrase(trace, step_at(finding, 1)->event);
    g_autofree char *other = finding->cycle.steps->len > 2
                                 ? access_phrase(trace, step_at(finding, 2)->event)
                                 : g_strdup("the initial value");

    finding->shape = g_strdup("torn");
    set_words(finding, torn_headline,
              g_strdup_printf(
                  "%s returned 0x%" G_GINT64_MODIFIER "x, which has %s %s %s %s.", load,
                  trace->events[event].value,
                  store_was_split ? "the new half from" : "some bytes from", one,
                  store_was_split ? "and the old half from before" : "and the rest from", other));
}
