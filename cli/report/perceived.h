/* Each observer's perceived order, for people and for scripts. A short trace is given whole. Of a
 * long one, only its start and the windows that hold a crossing or a disagreement are. */
#pragma once

#include "replay/perceived/perceived.h"

#include <jansson.h>
#include <stdio.h>

struct perceived_options {
    enum observer_kind observers;
    uint32_t first, count; /* the events to show; a count of 0 leaves the choice to the report */
};

/* `by` is "thread" or "cpu", and `events` is "FROM-TO". Either may be NULL. */
bool perceived_options_parse(const char *by, const char *events, struct perceived_options *out,
                             GError **error);

void perceived_print(FILE *out, const struct graph *graph, const struct perceived_options *options);
json_t *perceived_json(const struct graph *graph, const struct perceived_options *options);
