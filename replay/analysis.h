/* Everything that `check` learns from a trace. All commands go through here, so that a finding
 * has one number in all of them. */
#pragma once

#include "replay/finding/finding.h"
#include "replay/graph/graph.h"

struct intent;

/* A barrier to imagine after every event of a site (in a text trace, after one event). */
struct imagined_fence {
    uint32_t after_event; /* in the given trace */
    enum fence fence;
};

struct analysis_options {
    model_set models;            /* 0 for the trace's default */
    const struct intent *intent; /* or NULL */
    const struct imagined_fence *imagined;
    size_t imagined_count;
};

struct analysis {
    /* The trace as judged, which the findings index: the given one, or a copy that has the
     * intent's and the imagined barriers in it. */
    const struct trace *trace;
    struct graph *graph;
    model_set models;
    model_set default_models; /* what `models` is if none is named */
    enum verdict verdicts[MODEL_COUNT];
    GPtrArray *findings; /* struct finding *, by id */
    GPtrArray *notes;    /* printable sentences on what was not seen or not known */
    struct trace *amended;
    uint32_t *origin; /* with a copy: each event's index in the given trace, or NO_EVENT */

    const struct intent *intent;  /* the one in force, or NULL */
    struct intent *stored_intent; /* that one, if it came from the trace */
};

/* Only reads `trace`, which must outlive the result; several may run at once. */
struct analysis *analysis_run(const struct trace *trace, const struct analysis_options *options,
                              GError **error);
void analysis_free(struct analysis *analysis);

/* Why this analysis cannot call the run clean, as a sentence; NULL if it can. */
const char *analysis_shortfall(const struct analysis *analysis);

/* NULL if there is none with that number. */
struct finding *analysis_finding(const struct analysis *analysis, unsigned id);
