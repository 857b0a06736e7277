/* The report of an analysis, for people and for scripts. */
#pragma once

#include "replay/analysis.h"

#include <jansson.h>
#include <stdio.h>

/* The findings (the benign ones only if `all`), what was not seen, and the verdicts.
 * `path` is the trace's, for the command that repeats a finding. */
void report_print(FILE *out, const struct analysis *analysis, bool all, const char *path);
void report_print_finding(FILE *out, const struct analysis *analysis, const struct finding *finding,
                          const char *path);

json_t *report_json(const struct analysis *analysis);
json_t *models_json(model_set models);

/* `path` may be "-" for standard output. */
bool report_save_json(const json_t *report, const char *path, GError **error);

unsigned findings_with_status(const struct analysis *analysis, enum finding_status status);
