/* All that it takes to repeat a forced run, and its form in a trace. */
#pragma once

#include "tracer/inline/settings.h"

#include <jansson.h>

struct schedule {
    struct plan plan;
    GArray *sites, *turns;
};

json_t *schedule_to_json(const struct steered_run *run);

/* Fails on anything that schedule_to_json cannot have written. Clear it either way. */
bool schedule_from_json(const json_t *json, struct schedule *schedule);
void schedule_clear(struct schedule *schedule);
