#include "replay/predict/fix.h"

#include "replay/predict/access.h"
#include "replay/predict/dialect.h"
#include "replay/predict/edit.h"
#include "trace/names.h"

enum change_kind { FENCE_AFTER_FIRST, FENCE_BEFORE_SECOND, ORDER_OF_FIRST, ORDER_OF_SECOND };

struct change {
    enum change_kind kind;
    uint8_t strength; /* enum fence or enum order */
    const char *name;
};

/* Weakest first. Each dialect can spell only some. */
static const struct change changes[] = {
    { FENCE_AFTER_FIRST, FENCE_RBDEP, "a data dependency barrier" },
    { FENCE_AFTER_FIRST, FENCE_RMB, "a read barrier" },
    { FENCE_BEFORE_SECOND, FENCE_WMB, "a write barrier" },
    { ORDER_OF_SECOND, ORDER_RELEASE, "a release" },
    { ORDER_OF_FIRST, ORDER_ACQUIRE, "an acquire" },
    { FENCE_BEFORE_SECOND, FENCE_RELEASE, "a release barrier" },
    { FENCE_AFTER_FIRST, FENCE_ACQUIRE, "an acquire barrier" },
    { FENCE_BEFORE_SECOND, FENCE_SFENCE, "a store fence" },
    { FENCE_AFTER_FIRST, FENCE_ACQ_REL, "an acquire-release barrier" },
    { FENCE_AFTER_FIRST, FENCE_MB, "a full barrier" },
    { FENCE_AFTER_FIRST, FENCE_SEQ_CST, "a full barrier" },
};

static const struct change *const strongest = &changes[G_N_ELEMENTS(changes) - 1];

static enum dialect dialect_at(const struct trace *trace, uint32_t event)
{
    const struct site *site = trace_site_of(trace, &trace->events[event]);

    return site ? site->dialect : DIALECT_NONE;
}

/* The pair's own dialect, or else that of the nearest atomic in the cycle or the program. */
static enum dialect dialect_of(const struct trace *trace, const struct pair *pair,
                               const struct execution *outcome)
{
    enum dialect dialect = dialect_at(trace, pair->second);

    if (dialect == DIALECT_NONE)
        dialect = dialect_at(trace, pair->first);
    for (uint32_t i = 0; i < outcome->count && dialect == DIALECT_NONE; i++)
        if (outcome->origin[i] != NO_EVENT)
            dialect = dialect_at(trace, outcome->origin[i]);
    for (uint32_t i = 0; i < trace->sites->len && dialect == DIALECT_NONE; i++)
        dialect = g_array_index(trace->sites, struct site, i).dialect;
    return dialect;
}

static bool changes_order(const struct change *change)
{
    return change->kind == ORDER_OF_FIRST || change->kind == ORDER_OF_SECOND;
}

static uint32_t changed_event(const struct change *change, const struct pair *pair)
{
    bool first = change->kind == FENCE_AFTER_FIRST || change->kind == ORDER_OF_FIRST;

    return first ? pair->first : pair->second;
}

static enum order raised_order(const struct event *event, enum order wanted)
{
    return event->kind == EVENT_RMW && event->order > ORDER_RELAXED ? ORDER_ACQ_REL : wanted;
}

/* arm64 gives some barriers more strength than their names promise; a fix must not lean on that.
 * Nor on sfence, which only x86 has, for a store that x86 keeps in order anyway. */
static bool is_meant_for(enum fence fence, const struct event *first, const struct event *second)
{
    if (fence == FENCE_RMB || fence == FENCE_RBDEP)
        return event_reads(second);
    if (fence == FENCE_SFENCE)
        return first->flags & EVENT_NONTEMPORAL;
    if (fence == FENCE_ACQ_REL)
        return event_reads(first) || event_writes(second);
    return fence != FENCE_RELEASE || event_writes(second);
}

static const char *spelling_of(const struct trace *trace, const struct change *change,
                               const struct pair *pair, enum dialect dialect)
{
    const struct event *event = &trace->events[changed_event(change, pair)];

    if (!changes_order(change))
        return is_meant_for(change->strength, &trace->events[pair->first],
                            &trace->events[pair->second])
                   ? dialect_fence(dialect, change->strength)
                   : NULL;
    bool fits = change->strength == ORDER_ACQUIRE
                    ? event_reads(event) && !order_acquires(event->order)
                    : event_writes(event) && !order_releases(event->order);
    enum dialect own = dialect_at(trace, changed_event(change, pair));
    if (!fits || own == DIALECT_NONE || (own == DIALECT_KERNEL && event->kind == EVENT_RMW))
        return NULL;
    return dialect_order(own, raised_order(event, change->strength));
}

static bool is_same_place(const struct site *one, const struct site *other)
{
    return one == other || (one && other && sites_are_copies(one, other));
}

/* A change to the source holds for every run of that place. */
static void apply(struct execution *execution, const struct change *change, const struct pair *pair)
{
    const struct trace *trace = execution->trace;
    const struct site *site = trace_site_of(trace, &trace->events[changed_event(change, pair)]);

    for (uint32_t i = execution->count; i-- > 0;) {
        struct event *event = &execution->events[i];

        if (execution->origin[i] == NO_EVENT || !is_same_place(trace_site_of(trace, event), site))
            continue;
        if (changes_order(change))
            event->order = raised_order(event, change->strength);
        else
            execution_add_fence(execution, execution->origin[i], change->kind == FENCE_AFTER_FIRST,
                                change->strength);
    }
}

bool fix_forbids(const struct fix *fix, const struct execution *execution, model_set models)
{
    struct execution changed;

    execution_select(execution, NULL, &changed);
    for (guint i = 0; i < fix->pairs->len; i++)
        if (fix->changes[i])
            apply(&changed, fix->changes[i], &g_array_index(fix->pairs, struct pair, i));
    bool forbidden = execution_judged(&changed, models, VERDICT_FORBIDDEN) == models;
    execution_clear(&changed);
    return forbidden;
}

static bool pair_is_two_turns(const struct trace *trace, const struct pair *pair)
{
    const struct site *first = trace_site_of(trace, &trace->events[pair->first]);
    const struct site *second = trace_site_of(trace, &trace->events[pair->second]);

    return first && second && first->order == second->order &&
           site_same_place_in_source(first, second);
}

static char *describe(const struct trace *trace, const struct change *change,
                      const struct pair *pair, const char *spelling)
{
    g_autofree char *first = trace_event_place_apart(trace, pair->first, pair->second);
    g_autofree char *second = trace_event_place_apart(trace, pair->second, pair->first);

    if (changes_order(change))
        return g_strdup_printf("%s at %s", spelling,
                               change->kind == ORDER_OF_FIRST ? first : second);
    return g_strdup_printf("%s between %s and %s: %s %s %s", change->name, first,
                           pair_is_two_turns(trace, pair) ? "its next turn" : second, spelling,
                           change->kind == FENCE_AFTER_FIRST ? "after" : "before",
                           change->kind == FENCE_AFTER_FIRST ? first : second);
}

static char *find_weakest(const struct finding *finding, const struct execution *outcome,
                          bool barriers_only, struct fix *fix)
{
    const struct change **chosen = fix->changes;
    const struct trace *trace = outcome->trace;
    g_autoptr(GString) text = g_string_new(NULL);

    fix->pairs = finding->pairs;
    for (guint i = 0; i < finding->pairs->len; i++)
        chosen[i] = strongest;
    /* Weaken one pair's change at a time, with the others as they then stand. */
    for (guint i = 0; i < finding->pairs->len; i++) {
        const struct pair *pair = &g_array_index(finding->pairs, struct pair, i);
        enum dialect dialect = dialect_of(trace, pair, outcome);
        const char *spelling = NULL;

        chosen[i] = NULL;
        if (fix_forbids(fix, outcome, finding->models))
            continue;
        for (chosen[i] = changes; chosen[i] <= strongest; chosen[i]++) {
            if (barriers_only && changes_order(chosen[i]))
                continue;
            spelling = spelling_of(trace, chosen[i], pair, dialect);
            if (spelling && fix_forbids(fix, outcome, finding->models))
                break;
        }
        if (chosen[i] > strongest)
            return NULL;
        /* Threads that run the same code need the same change. */
        g_autofree char *change = describe(trace, chosen[i], pair, spelling);
        if (!g_str_has_suffix(text->str, change))
            g_string_append_printf(text, "%s%s", text->len ? FIX_SEPARATOR : "", change);
    }
    return text->len ? g_strdup(text->str) : NULL;
}

bool fix_find(struct finding *finding, const struct execution *outcome, struct fix *fix)
{
    finding->fix = find_weakest(finding, outcome, false, fix);
    return finding->fix != NULL;
}

char *fix_find_barriers(const struct finding *finding, const struct execution *outcome,
                        struct fix *fix)
{
    return find_weakest(finding, outcome, true, fix);
}
