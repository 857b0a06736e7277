#include "replay/verdict/search/counting.h"

/* A read whose options are all in one other thread. */
struct sighting {
    uint32_t read, writer;
    uint32_t changes;     /* how often its thread had seen the cell change before */
    struct slice options; /* ascending */
    uint32_t earliest;
};

/* The first place whose write is of a later thread, or is `node` or later in `thread`. */
static uint32_t first_from(const struct web *web, struct slice writes, uint32_t thread,
                           uint32_t node)
{
    uint32_t low = 0, high = writes.count;

    while (low < high) {
        uint32_t middle = low + (high - low) / 2, write = writes.at[middle];

        if (pair_key(web->nodes[write].thread, write) < pair_key(thread, node))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Empty unless they are all one thread's. */
static struct slice foreign_options(const struct puzzle *puzzle, uint32_t read, bool has_changed)
{
    const struct web *web = &puzzle->web;
    struct slice all = table_get(&puzzle->options, puzzle->group[read]), none = { 0 };
    uint32_t thread = web->nodes[read].thread, own = puzzle->own_write[read];

    if (all.count && web->nodes[all.at[all.count - 1]].event == NO_EVENT) {
        if (!has_changed)
            return none;
        all.count--;
    }
    uint32_t place = first_from(web, all, thread, own);
    if (own != NO_NODE && place < all.count && all.at[place] == own)
        return none;
    uint32_t from = first_from(web, all, thread, 0), to = first_from(web, all, thread + 1, 0);
    if (from > 0 && from < to && to < all.count)
        return none;
    struct slice rest = from == to ? all
                        : from     ? (struct slice){ all.at, from }
                                   : (struct slice){ all.at + to, all.count - to };
    if (!rest.count || web->nodes[rest.at[0]].thread != web->nodes[rest.at[rest.count - 1]].thread)
        return none;
    return rest;
}

static int compare_writers(const void *left, const void *right)
{
    return compare_indices(&((const struct sighting *)left)->writer,
                           &((const struct sighting *)right)->writer);
}

static void find_sightings(const struct puzzle *puzzle, uint32_t first, GArray *sightings)
{
    const struct node *nodes = puzzle->web.nodes;
    uint32_t changes = 0, last_group = NO_INDEX;

    g_array_set_size(sightings, 0);
    for (uint32_t n = first; n != NO_NODE; n = nodes[n].next_here) {
        uint32_t group = puzzle->group[n];

        changes += node_is(&nodes[n], ALL_WRITES);
        if (group == NO_INDEX)
            continue;
        changes += last_group != NO_INDEX && group != last_group;
        last_group = group;
        struct sighting sighting = { n, 0, changes, foreign_options(puzzle, n, changes), NO_NODE };
        if (sighting.options.count) {
            sighting.writer = nodes[sighting.options.at[0]].thread;
            g_array_append_val(sightings, sighting);
        }
    }
    g_array_sort(sightings, compare_writers);
}

/* Matches the sightings of one writer to its stores as early as can be, and then as late. */
static void match(const struct web *web, struct sighting *all, guint count, uint32_t *sources)
{
    uint32_t bound = 0;

    for (guint i = 0; i < count; i++) {
        uint32_t place = first_from(web, all[i].options, all[i].writer,
                                    bound + (i && all[i].changes != all[i - 1].changes));
        if (place == all[i].options.count)
            return;
        all[i].earliest = bound = all[i].options.at[place];
    }
    bound = web->node_count;
    for (guint i = count; i--;) {
        bool same = i + 1 == count || all[i].changes == all[i + 1].changes;

        bound = all[i].options.at[first_from(web, all[i].options, all[i].writer, bound + same) - 1];
        if (bound == all[i].earliest)
            sources[all[i].read] = bound;
    }
}

uint32_t *sources_by_counting(const struct puzzle *puzzle)
{
    const struct web *web = &puzzle->web;
    g_autoptr(GArray) sightings = g_array_new(FALSE, FALSE, sizeof(struct sighting));
    g_autofree bool *follows = g_new0(bool, web->node_count + 1);
    uint32_t *sources = indices_new(web->node_count, NO_NODE);

    for (uint32_t n = 0; n < web->node_count; n++) {
        if (web->nodes[n].next_here == NO_NODE)
            continue;
        follows[web->nodes[n].next_here] = true;
        if (follows[n])
            continue;
        find_sightings(puzzle, n, sightings);
        struct sighting *all = (struct sighting *)sightings->data;
        for (guint first = 0, end = 0; first < sightings->len; first = end) {
            while (end < sightings->len && all[end].writer == all[first].writer)
                end++;
            match(web, all + first, end - first, sources);
        }
    }
    return sources;
}
