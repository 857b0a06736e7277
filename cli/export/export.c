#include "cli/export/export.h"

#include "trace/names.h"

GPtrArray *export_findings(const struct export_subject *subject)
{
    GPtrArray *chosen = g_ptr_array_new();

    for (guint i = 0; i < subject->analysis->findings->len; i++) {
        struct finding *finding = subject->analysis->findings->pdata[i];

        if (subject->finding ? finding == subject->finding : finding->status != STATUS_BENIGN)
            g_ptr_array_add(chosen, finding);
    }
    return chosen;
}

char *export_title(const struct finding *finding)
{
    GString *title = g_string_new(NULL);

    g_string_printf(title, "[%u] %s", finding->id, finding_status_name(finding->status));
    if (finding->headline)
        g_string_append_printf(title, ": %s", finding->headline);
    if (finding->shape)
        g_string_append_printf(title, " (%s)", finding->shape);
    return g_string_free(title, FALSE);
}

char *export_event_text(const struct trace *trace, const struct finding *finding, uint32_t event)
{
    if (finding && finding->changed.event == event)
        return trace_event_text_reading(trace, event, finding->changed.value);
    return trace_event_text(trace, event);
}

const char *export_edge_name(enum edge edge)
{
    static const char *const names[] = { "po", "rf", "co", "fr" };

    return names[edge];
}
