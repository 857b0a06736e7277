#include "replay/notes.h"

#include "trace/printable.h"

enum { LISTED_PLACES = 4 };

static const struct site *site_at(const struct trace *trace, guint index)
{
    return &g_array_index(trace->sites, struct site, index);
}

bool trace_knows_orders(const struct trace *trace)
{
    for (guint i = 0; i < trace->sites->len; i++)
        if (site_at(trace, i)->kind != SITE_CALL && site_order_known(site_at(trace, i)) &&
            site_at(trace, i)->frames[0].line > 0)
            return true;
    return false;
}

static char *place_of(const struct trace *trace, const struct site *site)
{
    const struct frame *frame = site_user_frame(site);
    const char *module = site->module < trace->modules->len
                             ? g_array_index(trace->modules, struct trace_module, site->module).path
                             : "";
    g_autofree char *name = g_path_get_basename(frame->line ? frame->file : module);

    return frame->line ? g_strdup_printf("%s:%u", name, frame->line) : g_steal_pointer(&name);
}

static void list_place(GPtrArray *places, char *place)
{
    if (g_ptr_array_find_with_equal_func(places, place, g_str_equal, NULL)) {
        g_free(place);
    } else if (places->len < LISTED_PLACES) {
        g_ptr_array_add(places, place);
    } else {
        g_free(place);
        g_ptr_array_add(places, g_strdup("..."));
    }
}

/* Rust's Arc and threads are inlined into the user's lines, but spell their orders themselves. */
static bool is_spelt_by_rust_library(const struct site *site)
{
    for (const struct frame *frame = site->frames; frame < site_user_frame(site); frame++)
        if (g_str_has_prefix(frame->file, "/rustc/") && !strstr(frame->file, "/core/"))
            return true;
    return false;
}

/* No flag of the user's brings the source of a language's own library. */
static bool is_in_runtime(const struct site *site)
{
    return site->origin == ORIGIN_NO_SOURCE &&
           (site_user_frame(site)->library || is_spelt_by_rust_library(site));
}

static void note_unknown_orders(const struct trace *trace, enum origin origin, GPtrArray *notes)
{
    g_autoptr(GPtrArray) places = g_ptr_array_new_with_free_func(g_free);
    unsigned count = 0;

    for (guint i = 0; i < trace->sites->len; i++) {
        if (site_at(trace, i)->origin != origin || site_at(trace, i)->kind == SITE_CALL ||
            is_in_runtime(site_at(trace, i)))
            continue;
        count++;
        if (places->len <= LISTED_PLACES)
            list_place(places, place_of(trace, site_at(trace, i)));
    }
    if (count == 0)
        return;
    g_ptr_array_add(places, NULL);
    g_autofree char *list = g_strjoinv(", ", (char **)places->pdata);
    g_autofree char *note = g_strdup_printf(
        "The order of %u site%s (%s) is unknown and counts as the strongest that it could be. %s",
        count, count == 1 ? "" : "s", list, origin_remedy(origin));
    g_ptr_array_add(notes, printable(note));
}

static bool needs_orders(model_set models)
{
    return models & ~(MODEL_BIT(MODEL_SC) | MODEL_BIT(MODEL_TSO));
}

static bool lacks_own_orders(const struct trace *trace)
{
    for (guint i = 0; i < trace->sites->len; i++) {
        const struct site *site = site_at(trace, i);

        if (site->kind != SITE_CALL && !is_in_runtime(site) &&
            (site->origin == ORIGIN_NO_SOURCE || site->origin == ORIGIN_AMBIGUOUS_MACRO ||
             (site->origin == ORIGIN_NO_DEBUG_INFO && site->frames[0].line)))
            return true;
    }
    return !trace_knows_orders(trace) || trace_has_caveat(trace, CAVEAT_STALE_SOURCE);
}

bool trace_is_partial(const struct trace *trace, model_set models)
{
    return trace->lost || trace_has_caveat(trace, CAVEAT_UNSEEN_LOCKS) ||
           trace_has_caveat(trace, CAVEAT_UNFOLLOWED_CHILD) ||
           trace_has_caveat(trace, CAVEAT_DISTURBED) ||
           trace_has_caveat(trace, CAVEAT_LIMIT_REACHED) ||
           trace_has_caveat(trace, CAVEAT_CUT_OFF) ||
           (trace_is_recording(trace) && needs_orders(models) && lacks_own_orders(trace));
}

void notes_on_trace(const struct trace *trace, model_set models, GPtrArray *notes)
{
    for (guint i = 0; i < trace->caveats->len; i++)
        g_ptr_array_add(notes,
                        printable(g_array_index(trace->caveats, struct trace_caveat, i).text));
    if (trace->lost && !trace_has_caveat(trace, CAVEAT_LOST_EVENTS))
        g_ptr_array_add(notes, g_strdup_printf("%" G_GUINT64_FORMAT " events were lost; nothing is "
                                               "concluded across the gaps.",
                                               trace->lost));
    if (trace->unsure)
        g_ptr_array_add(notes, g_strdup_printf("The values of %" G_GUINT64_FORMAT " accesses are "
                                               "unsure; nothing is concluded from them.",
                                               trace->unsure));
    if (needs_orders(models) || !trace_knows_orders(trace))
        for (enum origin origin = ORIGIN_NO_DEBUG_INFO; origin < ORIGIN_COUNT; origin++)
            note_unknown_orders(trace, origin, notes);
}
