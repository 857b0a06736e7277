/* Names a cycle as the litmus literature does. Each thread on it is spelt by how the cycle enters
 * and leaves it: "WW" is a write and then a write, "W" a write alone. */
#include "replay/model/model.h"

#include <string.h>

struct shape {
    const char *threads, *name;
};

static const struct shape shapes[] = {
    { "WW+RR", "MP" },         { "WR+WR", "SB" },         { "RW+RW", "LB" },
    { "WW+RW", "S" },          { "WW+WR", "R" },          { "WW+WW", "2+2W" },
    { "W+RW+RR", "WRC" },      { "W+RR+WR", "RWC" },      { "W+RW+RW", "WWC" },
    { "W+RW+WW", "WRW+2W" },   { "W+RR+WW", "WRR+2W" },   { "W+RW+WR", "WRW+WR" },
    { "WW+RW+RR", "ISA2" },    { "WW+RR+WR", "W+RWC" },   { "WR+WR+WR", "3.SB" },
    { "RW+RW+RW", "3.LB" },    { "WW+WW+WW", "3.2W" },    { "WW+RW+WR", "Z6.0" },
    { "WW+WW+RW", "Z6.1" },    { "WW+RW+RW", "Z6.2" },    { "WW+WW+RR", "Z6.3" },
    { "WW+WR+WR", "Z6.4" },    { "WW+WW+WR", "Z6.5" },    { "W+RR+W+RR", "IRIW" },
    { "W+RR+W+RW", "IRRWIW" }, { "W+RW+W+RW", "IRWIW" },  { "WR+WR+WR+WR", "4.SB" },
    { "RW+RW+RW+RW", "4.LB" }, { "WW+WW+WW+WW", "4.2W" }, { NULL, NULL },
};

static const struct shape one_location_shapes[] = {
    { "W+RR", "CoRR" },  { "WW+RR", "CoRR" }, { "W+RW", "CoRW" }, { "RW", "CoRW" },
    { "WW+RW", "CoRW" }, { "W+WR", "CoWR" },  { "WR", "CoWR" },   { "WR+WR", "CoWR" },
    { "WW+WR", "CoWR" }, { "WW", "CoWW" },    { "W+WW", "CoWW" }, { NULL, NULL },
};

static const struct cycle_step *step_at(const struct cycle *cycle, guint index)
{
    return &g_array_index(cycle->steps, struct cycle_step, index % cycle->steps->len);
}

/* One word for each thread. An rmw that only passes a value on is part of the communication. */
static GPtrArray *spell_threads(const struct cycle *cycle)
{
    GPtrArray *words = g_ptr_array_new_with_free_func(g_free);
    guint count = cycle->steps->len;

    for (guint first = 0; first < count; first++) {
        uint8_t in = step_at(cycle, first + count - 1)->edge;
        guint last = first;

        if (in == EDGE_PO)
            continue;
        while (step_at(cycle, last)->edge == EDGE_PO)
            last++;
        uint8_t out = step_at(cycle, last)->edge;
        if (last > first)
            g_ptr_array_add(words, g_strdup_printf("%c%c", in == EDGE_RF ? 'R' : 'W',
                                                   out == EDGE_FR ? 'R' : 'W'));
        else if (in != EDGE_RF && out == EDGE_RF)
            g_ptr_array_add(words, g_strdup("W"));
    }
    return words;
}

static char *join_from(const GPtrArray *words, guint first)
{
    GString *text = g_string_new(NULL);

    for (guint i = 0; i < words->len; i++)
        g_string_append_printf(text, "%s%s", i ? "+" : "",
                               (const char *)words->pdata[(first + i) % words->len]);
    return g_string_free(text, FALSE);
}

static const char *look_up(const struct shape *table, const GPtrArray *words)
{
    enum { MOST_NAMED_THREADS = 4 };

    for (guint first = 0; words->len <= MOST_NAMED_THREADS && first < words->len; first++) {
        g_autofree char *threads = join_from(words, first);

        for (const struct shape *shape = table; shape->name; shape++)
            if (!strcmp(shape->threads, threads))
                return shape->name;
    }
    return NULL;
}

static bool has_one_location(const struct cycle *cycle, const struct event *events)
{
    for (guint i = 1; i < cycle->steps->len; i++)
        if (events[step_at(cycle, i)->event].address != events[step_at(cycle, 0)->event].address)
            return false;
    return true;
}

char *cycle_shape(const struct cycle *cycle, const struct event *events)
{
    g_autoptr(GPtrArray) words = spell_threads(cycle);
    const char *name =
        look_up(has_one_location(cycle, events) ? one_location_shapes : shapes, words);

    if (!words->len || !g_strcmp0(cycle->rule, ATOMICITY_RULE))
        return g_strdup("RMW");
    return name ? g_strdup(name) : join_from(words, 0);
}
