/* Loading and analysing a trace, with the options that every command which does so shares. */
#pragma once

#include "replay/analysis.h"

struct judge_options {
    char **models; /* each a list; --model may be repeated */
    char *intent_path;
    GOptionEntry entries[3];

    /* Set by judge_options_read. */
    struct analysis_options analysis;
};

void judge_options_init(struct judge_options *options);
bool judge_options_read(struct judge_options *options, GError **error);
void judge_options_clear(struct judge_options *options);

struct judged_trace {
    struct trace *trace;
    struct analysis *analysis;
};

/* Needs options that were read. Leaves nothing to clear if it fails. */
bool judged_trace_load(struct judged_trace *judged, const char *path,
                       const struct judge_options *options, GError **error);
void judged_trace_clear(struct judged_trace *judged);

/* True, after a message, if writing `output` would destroy the trace, the intent or a program. */
bool judging_would_overwrite(const char *output, const char *trace_path,
                             const struct judge_options *options);
