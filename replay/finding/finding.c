#include "replay/finding/finding.h"

struct finding *finding_new(enum finding_kind kind, enum finding_status status)
{
    struct finding *finding = g_new0(struct finding, 1);

    finding->kind = kind;
    finding->status = status;
    finding->count = 1;
    finding->changed.event = finding->changed_unknown = NO_EVENT;
    finding->pairs = g_array_new(FALSE, TRUE, sizeof(struct pair));
    return finding;
}

void finding_free(struct finding *finding)
{
    if (!finding)
        return;
    g_free(finding->shape);
    g_free(finding->headline);
    g_free(finding->explanation);
    g_free(finding->fix);
    cycle_clear(&finding->cycle);
    execution_clear(&finding->witness);
    g_array_unref(finding->pairs);
    g_free(finding->confirmation.reordering);
    g_free(finding->confirmation.failure);
    g_free(finding->confirmation.steps);
    trace_free(finding->confirmation.run);
    g_free(finding);
}

const char *finding_status_name(enum finding_status status)
{
    static const char *const names[] = { "confirmed", "observed", "predicted", "benign" };

    return names[status];
}

const struct cycle_step *cycle_step_at(const struct cycle *cycle, guint index)
{
    return &g_array_index(cycle->steps, struct cycle_step, index % cycle->steps->len);
}

guint cycle_step_of(const struct cycle *cycle, uint32_t event)
{
    guint index = 0;

    while (index < cycle->steps->len && cycle_step_at(cycle, index)->event != event)
        index++;
    return index;
}
