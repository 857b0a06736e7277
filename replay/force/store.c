#include "replay/force/store.h"

#include "replay/force/schedule.h"
#include "replay/intent/intent.h"
#include "replay/results.h"
#include "trace/output_file.h"
#include "trace/writer.h"

#include <unistd.h>

static json_t *indices_json(const GArray *indices)
{
    json_t *list = json_array();

    for (guint i = 0; i < indices->len; i++)
        json_array_append_new(list, json_integer(g_array_index(indices, uint32_t, i)));
    return list;
}

static json_t *result_json(const struct analysis *analysis, const struct lab *lab,
                           const struct inquiry *inquiry)
{
    const struct experiment *confirmed = &inquiry->confirmed;
    bool is_confirmed = confirmed->result == EXPERIMENT_CONFIRMED;
    json_t *json = json_pack("{s:o, s:i, s:i, s:i}", "pairs",
                             results_pair_names(analysis->trace, inquiry->finding), "models",
                             is_confirmed ? confirmed->models : inquiry->finding->models, "trials",
                             inquiry->trials, "passed", inquiry->passed);

    json_object_set_new(json, "reorderings", json_integer(inquiry->reorderings_passed));
    json_object_set_new(json, "volley_failed", json_boolean(inquiry->volley_failed));
    if (!is_confirmed)
        return json;
    g_autofree char *failure = trial_describe_failure(lab, &confirmed->failing);
    json_object_set_new(json, "reordering", json_string(confirmed->reordering));
    json_object_set_new(json, "cycle", indices_json(confirmed->cycle));
    json_object_set_new(json, "failure", json_string(failure));
    json_object_set_new(json, "schedule", schedule_to_json(&confirmed->failing.run));
    return json;
}

static bool attach_json(const char *path, const json_t *json, GError **error)
{
    char *text = json_dumps(json, JSON_COMPACT);
    g_autoptr(GBytes) bytes = g_bytes_new_with_free_func(text, strlen(text), free, text);

    return trace_append_attachment(path, ATTACHMENT_RESULTS, bytes, error);
}

bool results_can_be_stored(const char *path, const struct analysis *analysis, GError **error)
{
    GHashTable *attachments = analysis->trace->attachments;
    GBytes *stored = g_hash_table_lookup(attachments, ATTACHMENT_INTENT);

    if (g_hash_table_contains(attachments, ATTACHMENT_RESULTS) && analysis->intent &&
        !(stored && g_bytes_equal(stored, analysis->intent->text)))
        return fail_with(error,
                         "%s holds results that were found without this intent file; use "
                         "'fenceline run --intent'",
                         path);
    int descriptor = output_reopen(path, error);
    return descriptor >= 0 && close(descriptor) == 0;
}

bool results_store(const char *path, const struct analysis *analysis, const struct lab *lab,
                   const GArray *inquiries, model_set models, json_t *settings, GError **error)
{
    json_auto_t *earlier = results_load(analysis->trace);
    json_t *kept = json_object_get(earlier, "findings");
    json_t *findings = json_is_object(kept) ? json_incref(kept) : json_object();
    json_auto_t *results =
        json_pack("{s:i, s:o, s:o}", "models", models, "settings", settings, "findings", findings);

    for (guint i = 0; i < inquiries->len; i++) {
        const struct inquiry *inquiry = &g_array_index(inquiries, struct inquiry, i);
        g_autofree char *id = g_strdup_printf("%u", inquiry->finding->id);
        g_autofree char *name = g_strconcat(ATTACHMENT_FORCED, id, NULL);

        json_object_set_new(findings, id, result_json(analysis, lab, inquiry));
        if (inquiry->confirmed.result == EXPERIMENT_CONFIRMED &&
            !trace_append_attachment(path, name, inquiry->confirmed.failing.trace, error))
            return false;
    }
    if (analysis->intent &&
        !trace_append_attachment(path, ATTACHMENT_INTENT, analysis->intent->text, error))
        return false;
    return attach_json(path, results, error);
}

static bool write_trace(int descriptor, const char *path, GBytes *bytes, const struct lab *lab,
                        GError **error)
{
    if (descriptor < 0)
        return false;
    bool written = output_write(descriptor, g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes),
                                path, error);
    if (written && ftruncate(descriptor, (off_t)g_bytes_get_size(bytes)) != 0)
        written = output_failed(path, error);
    close(descriptor);
    return written &&
           (!lab->input || trace_append_attachment(path, ATTACHMENT_INPUT, lab->input, error));
}

bool results_replace_trace(const char *path, GBytes *bytes, const struct lab *lab, GError **error)
{
    return write_trace(output_reopen(path, error), path, bytes, lab, error);
}

bool results_save_trace(const char *path, GBytes *bytes, const struct lab *lab, GError **error)
{
    return write_trace(output_create(path, OUTPUT_TRACE, error), path, bytes, lab, error);
}
