#include "replay/analysis.h"

#include "replay/intent/barriers.h"
#include "replay/intent/declared.h"
#include "replay/intent/enforced.h"
#include "replay/intent/ignore.h"
#include "replay/mischief/mischief.h"
#include "replay/notes.h"
#include "replay/predict/predict.h"
#include "replay/results.h"
#include "replay/verdict/verdict.h"

static model_set default_models(const struct trace *trace, const json_t *results)
{
    if (results_models(results))
        return results_models(results);
    if (!trace_is_recording(trace))
        return verdict_models_for_text(trace);
    return MODEL_BIT(MODEL_TSO) | (trace_knows_orders(trace) ? MODEL_BIT(MODEL_ARM64) : 0);
}

static void imagine(struct amendment *amendment, const struct imagined_fence *imagined)
{
    const struct trace *trace = amendment->original;
    const struct event *chosen = &trace->events[imagined->after_event];
    const struct site *site = trace_site_of(trace, chosen);
    const struct frame nowhere = { .function = "", .file = "" };
    uint32_t added =
        amendment_add_site(amendment, site ? site_user_frame(site) : &nowhere, imagined->fence, 0);

    if (!site)
        amendment_insert(amendment, imagined->after_event, true, added);
    for (uint32_t i = 0; site && i < trace->event_count; i++)
        if (trace->events[i].site == chosen->site && !(trace->events[i].flags & EVENT_CONTINUED))
            amendment_insert(amendment, i, true, added);
}

static bool changes_trace(const struct analysis_options *options)
{
    for (guint i = 0; options->intent && i < options->intent->rules->len; i++) {
        enum rule_kind kind = g_array_index(options->intent->rules, struct intent_rule, i).kind;

        if (kind == RULE_FENCE || kind == RULE_TREAT)
            return true;
    }
    return options->imagined_count > 0;
}

static bool amend(struct analysis *analysis, const struct analysis_options *options, GError **error)
{
    struct amendment amendment;

    if (!changes_trace(options))
        return true;
    amendment_init(&amendment, analysis->trace);
    bool placed = !options->intent || intent_place_barriers(options->intent, &amendment, error);
    for (size_t i = 0; i < options->imagined_count; i++)
        imagine(&amendment, &options->imagined[i]);
    analysis->trace = analysis->amended = amendment_finish(&amendment, &analysis->origin);
    return placed;
}

static unsigned add_predictions(struct analysis *analysis)
{
    if (!trace_is_recording(analysis->trace))
        return 0;
    struct prediction prediction = predict(analysis->graph, analysis->models, analysis->findings);
    if (prediction.undecided)
        g_ptr_array_add(
            analysis->notes,
            g_strdup_printf("%u suspect %s too many events to be decided; "
                            "record a shorter run, or fewer functions (--function).",
                            prediction.undecided,
                            prediction.undecided == 1 ? "pattern spans" : "patterns span"));
    return prediction.ids_used;
}

static void add_observations(struct analysis *analysis, const GArray *declared)
{
    g_autoptr(GPtrArray) observed = g_ptr_array_new();

    for (enum model model = 0; model < MODEL_COUNT; model++)
        if (analysis->models & MODEL_BIT(model))
            analysis->verdicts[model] =
                verdict_of(analysis->graph, model, declared->len ? declared : NULL, observed);
    g_ptr_array_extend(analysis->findings, observed, NULL, NULL);
}

static void number_the_rest(struct analysis *analysis, unsigned ids_used)
{
    for (guint i = 0; i < analysis->findings->len; i++) {
        struct finding *finding = analysis->findings->pdata[i];

        if (finding->id == 0)
            finding->id = ++ids_used;
    }
}

static bool drop_ignored(struct analysis *analysis, const struct intent *intent, GError **error)
{
    unsigned dropped = 0;

    if (!intent_drop_ignored(intent, analysis->trace, analysis->findings, &dropped, error))
        return false;
    if (dropped)
        g_ptr_array_add(analysis->notes, g_strdup_printf("The intent file ignores %u finding%s.",
                                                         dropped, dropped == 1 ? "" : "s"));
    return true;
}

static bool judge(struct analysis *analysis, const struct intent *intent, GError **error)
{
    g_autoptr(GArray) declared = g_array_new(FALSE, FALSE, sizeof(struct pair));

    if (intent && !intent_ordered_pairs(intent, analysis->trace, declared, error))
        return false;
    analysis->graph = graph_build(analysis->trace);
    notes_on_trace(analysis->trace, analysis->models, analysis->notes);
    unsigned ids_used = add_predictions(analysis);
    add_observations(analysis, declared);
    if (trace_is_recording(analysis->trace))
        mischief_find(analysis->graph, analysis->models, analysis->findings);
    if (intent && trace_is_recording(analysis->trace)) {
        intent_fenced_pairs(analysis->trace, declared);
        intent_check_enforced(analysis->graph, declared, analysis->models, analysis->findings);
    }
    number_the_rest(analysis, ids_used);
    return !intent || drop_ignored(analysis, intent, error);
}

/* Rules change the findings and their numbers, so those that `run` was given stay in force. */
static bool choose_intent(struct analysis *analysis, struct analysis_options *options,
                          GError **error)
{
    GBytes *stored = g_hash_table_lookup(analysis->trace->attachments, ATTACHMENT_INTENT);

    if (!options->intent && stored) {
        options->intent = analysis->stored_intent =
            intent_parse(stored, "the trace's intent file", error);
        if (!options->intent)
            return false;
        g_ptr_array_add(analysis->notes,
                        g_strdup("The intent file that is stored with the results applies."));
    }
    analysis->intent = options->intent;
    return true;
}

struct analysis *analysis_run(const struct trace *trace, const struct analysis_options *options,
                              GError **error)
{
    struct analysis *analysis = g_new0(struct analysis, 1);
    json_auto_t *results = results_load(trace);
    struct analysis_options chosen = *options;

    analysis->trace = trace;
    analysis->default_models = default_models(trace, results);
    analysis->models = options->models ? options->models : analysis->default_models;
    analysis->findings = g_ptr_array_new_with_free_func((GDestroyNotify)finding_free);
    analysis->notes = g_ptr_array_new_with_free_func(g_free);
    if (!choose_intent(analysis, &chosen, error) || !amend(analysis, &chosen, error) ||
        !judge(analysis, chosen.intent, error)) {
        analysis_free(analysis);
        return NULL;
    }
    if (!results && g_hash_table_contains(trace->attachments, ATTACHMENT_RESULTS))
        g_ptr_array_add(analysis->notes,
                        g_strdup("The results that 'run' stored here are damaged, and "
                                 "are left out; use 'fenceline run' again."));
    for (guint i = 0; results && i < analysis->findings->len; i++)
        results_apply(results, analysis->trace, analysis->findings->pdata[i]);
    return analysis;
}

void analysis_free(struct analysis *analysis)
{
    if (!analysis)
        return;
    g_ptr_array_unref(analysis->findings);
    g_ptr_array_unref(analysis->notes);
    g_clear_pointer(&analysis->graph, graph_free);
    amended_trace_free(analysis->amended);
    g_free(analysis->origin);
    intent_free(analysis->stored_intent);
    g_free(analysis);
}

static bool has_access(const struct trace *trace)
{
    for (uint32_t i = 0; i < trace->event_count; i++)
        if (event_is_access(&trace->events[i]) || !trace_is_recording(trace))
            return true;
    return false;
}

const char *analysis_shortfall(const struct analysis *analysis)
{
    if (!has_access(analysis->trace))
        return trace_is_recording(analysis->trace)
                   ? "the trace holds no load or store, so there is nothing to judge; record for "
                     "longer, or widen what is probed with --function or --module"
                   : "the trace holds no event, so there is nothing to judge";
    for (enum model model = 0; model < MODEL_COUNT; model++)
        if (analysis->models & MODEL_BIT(model) && analysis->verdicts[model] == VERDICT_UNKNOWN)
            return "the search budget ran out before a verdict; store distinct values, or check a "
                   "shorter trace";
    return NULL;
}

struct finding *analysis_finding(const struct analysis *analysis, unsigned id)
{
    for (guint i = 0; i < analysis->findings->len; i++)
        if (((struct finding *)analysis->findings->pdata[i])->id == id)
            return analysis->findings->pdata[i];
    return NULL;
}
