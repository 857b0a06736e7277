/* Strongly connected components of a graph that is never written down, without recursion. */
#pragma once

#include "replay/model/engine/list.h"

#include <stdbool.h>

#define MAX_VERTICES (1U << 31)

struct components {
    void *context;
    /* Pushes the vertices that `vertex` leads to. */
    void (*successors)(void *context, uint32_t vertex, struct list *out);
    /* Gets each component of several vertices, later ones first. Returns whether to go on. */
    bool (*found)(void *context, const uint32_t *vertices, size_t count);

    struct list marks, open, bounds, work;
};

/* Explores what `root` leads to, unless that is done. False if `found` said to stop. */
bool components_explore(struct components *components, uint32_t root);
void components_clear(struct components *components);

/* Whether `other` is in the finished component of `vertex`. */
static inline bool components_together(const struct components *components, uint32_t vertex,
                                       uint32_t other)
{
    return other < components->marks.count &&
           components->marks.at[other] == components->marks.at[vertex];
}
