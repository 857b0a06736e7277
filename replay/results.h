/* What `run` has left in a trace: the models that it judged under, and how each finding fared. */
#pragma once

#include "replay/finding/finding.h"

#include <jansson.h>

#define ATTACHMENT_INTENT  "intent"
#define ATTACHMENT_RESULTS "results"
#define ATTACHMENT_FORCED  "forced/" /* and a finding's number: the trace of its failing run */

/* NULL if the trace has none that can be read. */
json_t *results_load(const struct trace *trace);

/* 0 for NULL results. */
model_set results_models(const json_t *results);

/* The entry for a finding, if there is one and it is about the same accesses. */
const json_t *results_of_finding(const json_t *results, const struct trace *trace,
                                 const struct finding *finding);

/* Makes a finding confirmed or benign, as its trials showed. */
void results_apply(const json_t *results, const struct trace *trace, struct finding *finding);

json_t *results_pair_names(const struct trace *trace, const struct finding *finding);
