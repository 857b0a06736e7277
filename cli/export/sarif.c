/* SARIF 2.1.0, for code scanning: a result for each finding, at the access that lacks ordering. */
#include "cli/export/export.h"
#include "cli/report/report.h"
#include "trace/names.h"
#include "trace/printable.h"

#include <jansson.h>

#define SCHEMA                                                                                     \
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"
#define SOURCE_ROOT "SRCROOT"

static const struct {
    const char *id, *summary, *help;
} rules[] = {
    [FINDING_CYCLE] = { "missing-barrier", "Accesses can be seen out of order",
                        "Order the two accesses with a barrier, or with acquire and release, and "
                        "give the barrier a partner in the other thread." },
    [FINDING_RACE] = { "data-race", "Plain accesses conflict, and nothing orders them",
                       "Make the accesses atomic, or order them with a lock or with release and "
                       "acquire." },
    [FINDING_TORN] = { "torn-value", "A value is made of two stores",
                       "Store and load the value with one aligned atomic access." },
    [FINDING_UNSTORED] = { "unstored-value", "A load returns a value that nobody stored",
                           "Add the missing store or initial value to the trace." },
    [FINDING_COMPILER] = { "compiler-reordering", "The compiler undid what the source relies on",
                           "Make the access atomic or volatile, or add a compiler barrier." },
};

struct sarif {
    const struct export_subject *subject;
    const struct trace *trace;
    char *root; /* the current folder, with a final slash */
};

/* In a message, braces hold arguments and "[text](target)" is a link. `text` is printable. */
static json_t *message(const char *text)
{
    g_autoptr(GString) plain = g_string_new(text);

    g_string_replace(plain, "{", "{{", 0);
    g_string_replace(plain, "}", "}}", 0);
    g_string_replace(plain, "](", "] (", 0);
    return json_pack("{ss}", "text", plain->str);
}

static json_t *file_uri(const char *path)
{
    g_autofree char *escaped = g_uri_escape_string(path, "/", FALSE);

    return json_sprintf("file://%s", escaped);
}

/* Code scanning matches paths from the root of the checkout, where exports are made. */
static json_t *artifact(const struct sarif *sarif, const char *file, const char *folder)
{
    g_autofree char *path = g_canonicalize_filename(file, *folder == '/' ? folder : sarif->root);

    if (!g_str_has_prefix(path, sarif->root))
        return json_pack("{so}", "uri", file_uri(path));
    g_autofree char *relative = g_uri_escape_string(path + strlen(sarif->root), "/", FALSE);
    return json_pack("{ss ss}", "uri", relative, "uriBaseId", SOURCE_ROOT);
}

static json_t *in_file(const struct sarif *sarif, const char *file, const char *folder,
                       uint32_t line, uint32_t column)
{
    json_t *place = json_pack("{so}", "artifactLocation", artifact(sarif, file, folder));

    if (line)
        json_object_set_new(place, "region",
                            json_pack("{sI so*}", "startLine", (json_int_t)line, "startColumn",
                                      column ? json_integer(column) : NULL));
    return place;
}

static json_t *physical_location(const struct sarif *sarif, const struct event *event)
{
    const struct site *site = trace_site_of(sarif->trace, event);
    const char *folder = sarif->trace->command.directory;

    if (!site || (!trace_is_recording(sarif->trace) && !site_user_frame(site)->line))
        return in_file(sarif, sarif->subject->path, "",
                       trace_is_recording(sarif->trace) ? 0 : event->line, 0);
    const struct frame *frame = site_user_frame(site);
    if (*frame->file)
        return in_file(sarif, frame->file, folder, frame->line, frame->column);
    const char *module =
        site->module < sarif->trace->modules->len
            ? g_array_index(sarif->trace->modules, struct trace_module, site->module).path
            : "";
    json_t *place = in_file(sarif, *module ? module : sarif->subject->path, folder, 0, 0);
    json_object_set_new(place, "address",
                        json_pack("{sI}", "relativeAddress", (json_int_t)site->address));
    return place;
}

static json_t *location(const struct sarif *sarif, const struct finding *finding, uint32_t index)
{
    const struct event *event = &sarif->trace->events[index];
    const struct site *site = trace_site_of(sarif->trace, event);
    g_autofree char *text = export_event_text(sarif->trace, finding, index);
    json_t *result = json_pack("{so so}", "physicalLocation", physical_location(sarif, event),
                               "message", message(text));

    if (site && *site_user_frame(site)->function) {
        g_autofree char *function = printable(site_user_frame(site)->function);

        json_object_set_new(result, "logicalLocations",
                            json_pack("[{ss ss}]", "name", function, "kind", "function"));
    }
    return result;
}

/* One flow for each stretch of the cycle that lies in one thread. */
static json_t *thread_flows(const struct sarif *sarif, const struct finding *finding)
{
    json_t *flows = json_array(), *steps = NULL;
    uint32_t thread = UINT32_MAX;

    for (uint32_t i = 0; i < finding_step_count(finding); i++) {
        const struct cycle_step *step = finding_step(finding, i);

        if (!steps || sarif->trace->events[step->event].thread != thread) {
            thread = sarif->trace->events[step->event].thread;
            g_autofree char *name = trace_thread_name(sarif->trace, thread);
            steps = json_array();
            json_array_append_new(
                flows, json_pack("{so so}", "message", message(name), "locations", steps));
        }
        json_array_append_new(steps,
                              json_pack("{so}", "location", location(sarif, finding, step->event)));
        if (step->barrier != NO_EVENT && !event_is_access(&sarif->trace->events[step->barrier]))
            json_array_append_new(
                steps, json_pack("{so}", "location", location(sarif, finding, step->barrier)));
    }
    return flows;
}

/* The accesses of the pairs, or else of the cycle; the first is where the result is shown. */
static GArray *events_of(const struct finding *finding)
{
    GArray *events = g_array_new(FALSE, FALSE, sizeof(uint32_t));

    for (guint i = 0; i < finding->pairs->len; i++) {
        const struct pair *pair = &g_array_index(finding->pairs, struct pair, i);

        g_array_append_vals(events, (uint32_t[]){ pair->first, pair->second }, 2);
    }
    for (uint32_t i = 0; !finding->pairs->len && i < finding_step_count(finding); i++)
        g_array_append_val(events, finding_step(finding, i)->event);
    return events;
}

/* Made of names and not of line numbers, so that an alert outlives edits elsewhere in the file. */
static json_t *fingerprint(const struct sarif *sarif, const GArray *events)
{
    g_autoptr(GString) text = g_string_new(NULL);

    for (guint i = 0; i < events->len; i++) {
        uint32_t index = g_array_index(events, uint32_t, i);
        const struct event *event = &sarif->trace->events[index];
        const struct site *site = trace_site_of(sarif->trace, event);
        g_autofree char *place = trace_event_place(sarif->trace, index);

        g_string_append_printf(text, "%s %s %s\n", event_kind_name(event->kind),
                               site ? site_user_frame(site)->function : "",
                               site && *site->expression ? site->expression : place);
    }
    g_autofree char *hash = g_compute_checksum_for_string(G_CHECKSUM_SHA256, text->str, -1);
    return json_pack("{ss}", "accesses/v1", hash);
}

static void add_locations(const struct sarif *sarif, const struct finding *finding, json_t *result)
{
    g_autoptr(GArray) events = events_of(finding);
    json_t *primary = json_array(), *related = json_array();

    for (guint i = 0; i < events->len; i++) {
        json_t *place = location(sarif, finding, g_array_index(events, uint32_t, i));

        json_object_set_new(place, "id", json_integer(i));
        json_array_append_new(i ? related : primary, place);
    }
    json_object_set_new(result, "locations", primary);
    json_object_set_new(result, "relatedLocations", related);
    json_object_set_new(result, "partialFingerprints", fingerprint(sarif, events));
    if (finding_step_count(finding))
        json_object_set_new(result, "codeFlows",
                            json_pack("[{so}]", "threadFlows", thread_flows(sarif, finding)));
}

static json_t *result_of(const struct sarif *sarif, const struct finding *finding)
{
    static const char *const levels[] = {
        [STATUS_CONFIRMED] = "error",
        [STATUS_OBSERVED] = "error",
        [STATUS_PREDICTED] = "warning",
        [STATUS_BENIGN] = "note",
    };
    g_autofree char *title = export_title(finding);
    g_autofree char *text = g_strconcat(title, ". ", finding->explanation ?: "",
                                        finding->fix ? " Fix: " : NULL, finding->fix, NULL);
    json_t *result =
        json_pack("{ss si ss so s{si ss so}}", "ruleId", rules[finding->kind].id, "ruleIndex",
                  finding->kind, "level", levels[finding->status], "message", message(text),
                  "properties", "finding", finding->id, "status",
                  finding_status_name(finding->status), "models", models_json(finding->models));

    if (finding->count)
        json_object_set_new(result, "occurrenceCount", json_integer(MIN(finding->count, INT_MAX)));
    add_locations(sarif, finding, result);
    return result;
}

static json_t *driver(void)
{
    json_t *described = json_array();

    for (size_t i = 0; i < G_N_ELEMENTS(rules); i++)
        json_array_append_new(described,
                              json_pack("{ss so so so}", "id", rules[i].id, "shortDescription",
                                        message(rules[i].summary), "fullDescription",
                                        message(rules[i].summary), "help", message(rules[i].help)));
    return json_pack("{ss ss so}", "name", "fenceline", "version", FENCELINE_VERSION, "rules",
                     described);
}

/* An empty list of results must not pass for a clean run where little was seen or decided. */
static json_t *invocation(const struct analysis *analysis)
{
    const char *shortfall = analysis_shortfall(analysis);
    json_t *notes = json_array();

    for (guint i = 0; i < analysis->notes->len; i++)
        json_array_append_new(notes, json_pack("{ss so}", "level", "warning", "message",
                                               message(analysis->notes->pdata[i])));
    if (shortfall)
        json_array_append_new(
            notes, json_pack("{ss so}", "level", "error", "message", message(shortfall)));
    return json_pack("{sb so}", "executionSuccessful", !shortfall, "toolExecutionNotifications",
                     notes);
}

bool export_sarif(const struct export_subject *subject, FILE *out, GError **error G_GNUC_UNUSED)
{
    g_autoptr(GPtrArray) findings = export_findings(subject);
    g_autofree char *folder = g_get_current_dir();
    g_autofree char *root = g_strconcat(folder, g_str_has_suffix(folder, "/") ? "" : "/", NULL);
    struct sarif sarif = { subject, subject->trace, root };
    json_t *results = json_array();

    for (guint i = 0; i < findings->len; i++)
        json_array_append_new(results, result_of(&sarif, findings->pdata[i]));
    json_t *log =
        json_pack("{ss ss s[{s{so} s[o] s{s{so}} so}]}", "$schema", SCHEMA, "version", "2.1.0",
                  "runs", "tool", "driver", driver(), "invocations", invocation(subject->analysis),
                  "originalUriBaseIds", SOURCE_ROOT, "uri", file_uri(root), "results", results);
    json_dumpf(log, out, JSON_INDENT(2));
    fputc('\n', out);
    json_decref(log);
    return true;
}
