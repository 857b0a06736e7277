/* Gabow's path-based algorithm. A vertex's mark is 0 before its visit, then its height on the
 * stack of open vertices, then FINISHED with the name of its component. */
#include "replay/model/engine/components.h"

#define FINISHED MAX_VERTICES
#define LEAVING  MAX_VERTICES

static void enter(struct components *c, uint32_t vertex)
{
    list_push(&c->open, vertex);
    list_push(&c->bounds, c->open.count);
    c->marks.at[vertex] = c->open.count;
    list_push(&c->work, vertex | LEAVING);
    c->successors(c->context, vertex, &c->work);
}

static bool leave(struct components *c, uint32_t vertex)
{
    if (list_last(&c->bounds) != c->marks.at[vertex])
        return true;
    size_t first = list_pop(&c->bounds) - 1, count = c->open.count - first;

    for (size_t i = first; i < c->open.count; i++)
        c->marks.at[c->open.at[i]] = vertex | FINISHED;
    c->open.count = first;
    return count == 1 || c->found(c->context, &c->open.at[first], count);
}

bool components_explore(struct components *c, uint32_t root)
{
    if (*list_entry(&c->marks, root, 0))
        return true;
    enter(c, root);
    while (c->work.count) {
        uint32_t vertex = list_pop(&c->work);

        if (vertex & LEAVING) {
            if (!leave(c, vertex & ~LEAVING))
                return false;
            continue;
        }
        uint32_t mark = *list_entry(&c->marks, vertex, 0);
        if (!mark)
            enter(c, vertex);
        else
            while (list_last(&c->bounds) > mark)
                list_pop(&c->bounds);
    }
    return true;
}

void components_clear(struct components *components)
{
    list_clear(&components->marks);
    list_clear(&components->open);
    list_clear(&components->bounds);
    list_clear(&components->work);
}
