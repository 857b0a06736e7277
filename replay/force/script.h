/* The order of a recording's shared accesses and lock acquisitions, for a run to keep to. */
#pragma once

#include "replay/graph/graph.h"
#include "tracer/inline/settings.h"

struct script {
    GArray *sites, *lines, *first_lines; /* as struct steered_run takes them */
    GArray *events;                      /* uint32_t: the event behind each line */
    uint64_t longest_gap;                /* nanoseconds between two lines */
};

void script_build(const struct graph *graph, struct script *script);
void script_clear(struct script *script);
