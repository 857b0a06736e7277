/* One missing barrier shows in many cycles. This finds the few fixes that close them all. */
#pragma once

#include "replay/predict/candidates.h"
#include "replay/predict/fix.h"

struct symptom {
    struct finding *finding;
    const GPtrArray *candidates;     /* all those with its lines */
    const struct execution *outcome; /* its cycle alone */
    struct fix fix;
};

/* Sets `closed_by` in each finding that another's fix closes. A fix that changes an order gives way
 * to a barrier that closes more. */
void symptoms_trace_to_causes(const struct symptom *symptoms, size_t count);
