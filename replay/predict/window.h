/* Cuts out all of a recording that bears on the order of two accesses: the events that come after
 * the one and before the other by some chain of program order and communication. Any cycle that
 * flipping the two could close lies among them, so a verdict on the window holds for the run. */
#pragma once

#include "replay/graph/graph.h"

enum window_result {
    WINDOW_CUT,
    WINDOW_DOUBTFUL, /* events were lost in it, a value is unsure, or the memory was reused */
    WINDOW_TOO_LARGE,
};

/* `earlier` ranks lowest in `out` and `later` highest. */
enum window_result window_cut(const struct graph *graph, uint32_t earlier, uint32_t later,
                              struct execution *out);
