/* The ways from the first access of a window to its last. Flipping those two closes each way into
 * a cycle. */
#pragma once

#include "replay/model/model.h"

enum { MOST_LEGS = 8 };

/* One thread's part of a route, from the event that it arrives at to the one that it leaves by.
 * They may be the same. Both are indices in the trace. */
struct leg {
    uint32_t from, to;
};

struct route {
    uint32_t count;
    struct leg legs[MOST_LEGS];
};

/* Appends to `routes` those with the fewest legs, tightest first. The window is not yet flipped. */
void routes_find(const struct execution *window, uint32_t earlier, uint32_t later, GArray *routes);

/* What `to` is to `from`, which it follows on one location or object. */
enum edge edge_between(const struct event *from, const struct event *to);
