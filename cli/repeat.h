/* Runs a trace's program once more, on the terminal. Each returns the exit status. */
#pragma once

#include "replay/analysis.h"
#include "replay/force/lab.h"

#include <jansson.h>

/* `schedule` is the stored one of a confirmed finding. */
int repeat_finding(struct lab *lab, const struct finding *finding, const json_t *schedule,
                   bool in_debugger);

int repeat_recorded_order(struct lab *lab, const struct analysis *analysis);
