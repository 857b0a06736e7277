/* The linear filter of prediction. Two conflicting accesses are suspect when the later one's
 * thread had already seen past the earlier one, so that sequential consistency fixes their order,
 * and yet no release and acquire assures it. Only the exact check that follows makes a finding. */
#pragma once

#include "replay/predict/habit.h"

/* `earlier` and `later` touch one location. The communication from `leave` to `enter` showed
 * `earlier` to the later thread; with more than two threads, `leave` is in a third. */
struct suspect {
    uint32_t earlier, leave, enter, later;
};

typedef void suspect_handler(void *context, const struct suspect *suspect);

void suspects_scan(const struct graph *graph, const struct sharing *sharing,
                   const struct habits *habits, suspect_handler *handle, void *context);
