/* The formats that hand a trace or a finding to another tool. */
#pragma once

#include "replay/analysis.h"

#include <stdio.h>

struct export_subject {
    const char *path;                /* of the trace */
    const struct trace *trace;       /* the one that the findings index */
    const struct analysis *analysis; /* NULL for a text export of the whole trace */
    const struct finding *finding;   /* the one that was asked for, or NULL */
    model_set models;                /* those that were asked for, or 0 */
};

/* Each fails before it writes anything, and leaves errors of `out` to the caller. */
bool export_text(const struct export_subject *subject, FILE *out, GError **error);
bool export_litmus(const struct export_subject *subject, FILE *out, GError **error);
bool export_perfetto(const struct export_subject *subject, FILE *out, GError **error);
bool export_dot(const struct export_subject *subject, FILE *out, GError **error);
bool export_sarif(const struct export_subject *subject, FILE *out, GError **error);

/* The finding that was asked for, or else all that are not benign. */
GPtrArray *export_findings(const struct export_subject *subject);

/* "[1] predicted: a load can pass an earlier store (SB)". The caller frees these two. */
char *export_title(const struct finding *finding);

/* An event as it is in the finding's outcome; `finding` may be NULL. */
char *export_event_text(const struct trace *trace, const struct finding *finding, uint32_t event);

/* "po", "rf", "co" or "fr". */
const char *export_edge_name(enum edge edge);

static inline uint32_t finding_step_count(const struct finding *finding)
{
    return finding->cycle.steps ? finding->cycle.steps->len : 0;
}

/* The step after the last is the first. */
static inline const struct cycle_step *finding_step(const struct finding *finding, uint32_t index)
{
    return &g_array_index(finding->cycle.steps, struct cycle_step,
                          index % finding->cycle.steps->len);
}
