#include "replay/intent/ignore.h"

#include "replay/intent/match.h"

static bool is_ignored(const GArray *matchers, const struct trace *trace, uint32_t event)
{
    for (guint i = 0; i < matchers->len; i++)
        if (matcher_accepts(&g_array_index(matchers, struct matcher, i), &trace->events[event]))
            return true;
    return false;
}

/* A cycle with one pair left that nobody excused is still a bug. */
static bool blames_only_ignored(const GArray *matchers, const struct trace *trace,
                                const struct finding *finding)
{
    const GArray *steps = finding->cycle.steps;
    bool touched = false;

    for (guint i = 0; i < finding->pairs->len; i++) {
        const struct pair *pair = &g_array_index(finding->pairs, struct pair, i);

        if (!is_ignored(matchers, trace, pair->first) && !is_ignored(matchers, trace, pair->second))
            return false;
    }
    for (guint i = 0; steps && i < steps->len; i++)
        touched |= is_ignored(matchers, trace, g_array_index(steps, struct cycle_step, i).event);
    return touched;
}

static bool accepts_any(const struct matcher *matcher)
{
    for (uint32_t i = 0; i < matcher->trace->event_count; i++)
        if (matcher_accepts(matcher, &matcher->trace->events[i]))
            return true;
    return false;
}

bool intent_drop_ignored(const struct intent *intent, const struct trace *trace,
                         GPtrArray *findings, unsigned *dropped, GError **error)
{
    g_autoptr(GArray) matchers = g_array_new(FALSE, FALSE, sizeof(struct matcher));

    g_array_set_clear_func(matchers, (GDestroyNotify)matcher_clear);
    for (guint i = 0; i < intent->rules->len; i++) {
        const struct intent_rule *rule = &g_array_index(intent->rules, struct intent_rule, i);
        struct matcher matcher;

        if (rule->kind != RULE_IGNORE)
            continue;
        matcher_init(&matcher, trace, &rule->place);
        g_array_append_val(matchers, matcher);
        if (!accepts_any(&matcher))
            return rule_matches_nothing(rule, &rule->place, "event at", error);
    }
    for (guint i = findings->len; i-- > 0;) {
        const struct finding *finding = findings->pdata[i];

        if (!blames_only_ignored(matchers, trace, finding))
            continue;
        *dropped += finding->status != STATUS_BENIGN;
        g_ptr_array_remove_index(findings, i);
    }
    return true;
}
