/* What `run` and `replay` share: trying a trace's findings, and reporting how they fared. */
#pragma once

#include "cli/judged_trace.h"
#include "cli/record_options.h"
#include "replay/force/lab.h"

#include <jansson.h>

struct forcing_options {
    struct judge_options judge;
    struct record_arguments recording;
    char *json_path, *budget_text;
    gboolean all, expect_output;

    uint64_t budget; /* nanoseconds; 0 for the default */
};

/* One table of the options that both commands take, then `more`. The caller frees it. */
GOptionEntry *forcing_entries(struct forcing_options *options, const GOptionEntry *more);
bool forcing_options_read(struct forcing_options *options, GError **error);
void forcing_options_clear(struct forcing_options *options);

/* Takes what the trace's `run` was given for the options that are not given now. */
void forcing_options_recall(struct forcing_options *options, const struct trace *trace);

struct forcing_job {
    const char *path;
    const struct judged_trace *judged;
    struct lab *lab;
    unsigned only; /* one finding, or 0 for all */
    bool scouts;   /* the trace may be replaced by a recording that shows more */
};

/* Runs the trials, stores their results in the trace and reports. Returns the exit status. */
int force_and_report(const struct forcing_job *job, const struct forcing_options *options);

/* Reports on the trace as it now stands, on standard error. Returns the exit status. */
int report_forced_trace(const char *path, const struct forcing_options *options, unsigned only);
