/* Collects the cycles that a recording could have closed. The suspects of one pattern of sites
 * are many and alike, so only a thinning sample of each goes to the exact checker. */
#pragma once

#include "replay/finding/finding.h"
#include "replay/predict/excuse.h"
#include "replay/predict/route.h"

/* One cycle, by the positions in the source that it passes. */
struct candidate {
    struct route route;
    struct flip flip;
    enum excuse excuse;
    model_set models;                 /* those that allow it */
    struct execution window, outcome; /* both flipped: all that bears on it, and it alone */
    GArray *pairs;
    uint64_t count;
};

struct candidates {
    GPtrArray *all;     /* struct candidate *, in the order of discovery */
    unsigned undecided; /* patterns of which no instance was small enough to check */
};

void candidates_collect(const struct graph *graph, struct candidates *out);
