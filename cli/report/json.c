#include "cli/report/report.h"

#include "trace/names.h"
#include "trace/output_file.h"
#include "trace/printable.h"

#include <errno.h>

enum { SCHEMA = 1 };

static json_t *text_json(const char *raw)
{
    g_autofree char *text = raw ? printable(raw) : NULL;

    return text ? json_string(text) : json_null();
}

static json_t *owned_text_json(char *text)
{
    json_t *string = text_json(text);

    g_free(text);
    return string;
}

static json_t *count_json(uint64_t count)
{
    return json_integer((json_int_t)MIN(count, INT64_MAX));
}

static json_t *frames_json(const struct frame *frames, uint32_t count)
{
    json_t *list = json_array();

    for (uint32_t i = 0; i < count; i++)
        json_array_append_new(
            list, json_pack("{s:o, s:o, s:I}", "function", text_json(frames[i].function), "file",
                            text_json(frames[i].file), "line", (json_int_t)frames[i].line));
    return list;
}

/* An event of a text trace has one frame: the line that it was written on. */
static json_t *event_frames_json(const struct trace *trace, const struct event *event)
{
    const struct site *site = trace_site_of(trace, event);
    const struct frame written = { "", trace->command.executable, event->line, 0, false };

    if (site)
        return frames_json(site->frames, site->frame_count);
    return frames_json(&written, !trace_is_recording(trace));
}

static json_t *event_json(const struct trace *trace, uint32_t index)
{
    const struct event *event = &trace->events[index];
    json_t *json = json_pack(
        "{s:s, s:o, s:o, s:o, s:I}", "kind", event_kind_name(event->kind), "location",
        event->kind == EVENT_FENCE ? json_null()
                                   : owned_text_json(trace_location_name(trace, index)),
        "frames", event_frames_json(trace, event), "thread",
        owned_text_json(trace_thread_name(trace, event->thread)), "event", (json_int_t)index);

    if (event_is_access(event))
        json_object_set_new(json, "order", json_string(order_name(event->order)));
    else if (event->kind == EVENT_FENCE)
        json_object_set_new(json, "fence", json_string(fence_name(event->fence)));
    return json;
}

json_t *models_json(model_set models)
{
    json_t *list = json_array();

    for (enum model model = 0; model < MODEL_COUNT; model++)
        if (models & MODEL_BIT(model))
            json_array_append_new(list, json_string(model_name(model)));
    return list;
}

static json_t *pairs_json(const struct trace *trace, const GArray *pairs)
{
    json_t *list = json_array();

    for (guint i = 0; i < pairs->len; i++) {
        const struct pair *pair = &g_array_index(pairs, struct pair, i);

        json_array_append_new(
            list, json_pack("{s:o, s:o, s:b}", "first", event_json(trace, pair->first), "second",
                            event_json(trace, pair->second), "unpaired", pair->unpaired));
    }
    return list;
}

static json_t *cycle_json(const struct trace *trace, const GArray *steps)
{
    static const char *const edges[] = { "po", "rf", "co", "fr" };
    json_t *list = json_array();

    for (guint i = 0; steps && i < steps->len; i++) {
        const struct cycle_step *step = &g_array_index(steps, struct cycle_step, i);
        json_t *json = event_json(trace, step->event);

        json_object_set_new(json, "edge", json_string(edges[step->edge]));
        if (step->edge == EDGE_PO && step->barrier != NO_EVENT)
            json_object_set_new(json, "barrier", event_json(trace, step->barrier));
        json_array_append_new(list, json);
    }
    return list;
}

static json_t *stacks_json(const GArray *stacks)
{
    static const char *const moments[] = { "attach", "crash", "hang" };
    json_t *list = json_array();

    for (guint i = 0; i < stacks->len; i++) {
        const struct trace_stack *stack = &g_array_index(stacks, struct trace_stack, i);

        json_array_append_new(list, json_pack("{s:I, s:s, s:o}", "tid", (json_int_t)stack->tid,
                                              "at", moments[stack->moment], "frames",
                                              frames_json(stack->frames, stack->frame_count)));
    }
    return list;
}

static json_t *confirmation_json(const struct confirmation *confirmation)
{
    return json_pack("{s:o, s:o, s:o}", "reordering", text_json(confirmation->reordering),
                     "failure", text_json(confirmation->failure), "stacks",
                     confirmation->run ? stacks_json(confirmation->run->stacks) : json_array());
}

static json_t *finding_json(const struct trace *trace, const struct finding *finding)
{
    static const char *const kinds[] = { "cycle", "race", "torn", "unstored", "compiler" };
    json_t *json =
        json_pack("{s:i, s:s, s:o, s:o, s:o}", "id", finding->id, "status",
                  finding_status_name(finding->status), "models", models_json(finding->models),
                  "shape", text_json(finding->shape ? finding->shape : kinds[finding->kind]),
                  "pairs", pairs_json(trace, finding->pairs));

    json_object_set_new(json, "kind", json_string(kinds[finding->kind]));
    json_object_set_new(json, "headline", text_json(finding->headline));
    json_object_set_new(json, "explanation", text_json(finding->explanation));
    json_object_set_new(json, "fix", text_json(finding->fix));
    if (finding->closed_by)
        json_object_set_new(json, "closed_by", json_integer(finding->closed_by));
    json_object_set_new(json, "count", count_json(finding->count));
    json_object_set_new(json, "rule", text_json(finding->cycle.rule));
    json_object_set_new(json, "cycle", cycle_json(trace, finding->cycle.steps));
    json_object_set_new(json, "trials", json_integer(finding->trials));
    if (finding->status == STATUS_CONFIRMED)
        json_object_set_new(json, "confirmation", confirmation_json(&finding->confirmation));
    return json;
}

static json_t *program_json(const struct trace *trace)
{
    static const char *const endings[] = { "unknown", "exited", "signalled", "hung", "detached" };
    json_t *command = json_array();

    for (char **word = trace->command.argv; *word; word++)
        json_array_append_new(command, text_json(*word));
    return json_pack("{s:o, s:s, s:s, s:i, s:o}", "command", command, "engine",
                     trace->command.engine == ENGINE_INLINE ? "inline" : "uprobe", "ending",
                     endings[trace->ending.kind], "code", trace->ending.code, "stacks",
                     stacks_json(trace->stacks));
}

json_t *report_json(const struct analysis *analysis)
{
    const struct trace *trace = analysis->trace;
    json_t *verdicts = json_object(), *findings = json_array(), *notes = json_array();

    for (enum model model = 0; model < MODEL_COUNT; model++)
        if (analysis->models & MODEL_BIT(model))
            json_object_set_new(verdicts, model_name(model),
                                json_string(verdict_name(analysis->verdicts[model])));
    for (guint i = 0; i < analysis->findings->len; i++)
        json_array_append_new(findings, finding_json(trace, analysis->findings->pdata[i]));
    for (guint i = 0; i < analysis->notes->len; i++)
        json_array_append_new(notes, text_json(analysis->notes->pdata[i]));
    json_t *report =
        json_pack("{s:i, s:o, s:o, s:o, s:o, s:o, s:I, s:o}", "schema", SCHEMA, "events",
                  count_json(trace->represented), "lost", count_json(trace->lost), "verdicts",
                  verdicts, "findings", findings, "unsure", count_json(trace->unsure), "threads",
                  (json_int_t)trace->threads->len, "notes", notes);
    if (trace_is_recording(trace))
        json_object_set_new(report, "program", program_json(trace));
    return report;
}

static bool write_json(const json_t *report, FILE *out)
{
    return json_dumpf(report, out, JSON_INDENT(2)) == 0 && fputc('\n', out) != EOF;
}

bool report_save_json(const json_t *report, const char *path, GError **error)
{
    bool written;

    if (g_str_equal(path, "-")) {
        written = write_json(report, stdout);
    } else {
        int descriptor = output_create(path, OUTPUT_REPORT, error);

        if (descriptor < 0)
            return false;
        FILE *out = fdopen(descriptor, "w");
        written = out && write_json(report, out);
        written = out && fclose(out) == 0 && written;
    }
    return written || fail_with(error, "cannot write %s: %s", path, g_strerror(errno));
}
