#include "replay/force/script.h"

#include "replay/force/plans.h"
#include "replay/predict/access.h"
#include "trace/index_map.h"

enum { SHARED = NO_INDEX - 1 };

/* A call that waits for others in any case needs no line. */
static bool is_contended_acquisition(const struct trace *trace, uint32_t index)
{
    const struct event *event = &trace->events[index];
    uint32_t before = trace->previous[index];

    if (event->kind == EVENT_AWAIT)
        return event->object == SYNC_SEMAPHORE;
    return (event->kind == EVENT_LOCK || event->kind == EVENT_READ_LOCK) &&
           event->object <= SYNC_RWLOCK &&
           (before == NO_EVENT || trace->events[before].site != event->site ||
            trace->events[before].kind == event->kind);
}

/* A site is in the script with all of its runs or with none, since the agent only counts them. */
static bool *find_scripted_sites(const struct trace *trace)
{
    bool *scripted = g_new0(bool, trace->sites->len + 1);
    struct index_map owners = { 0 };

    for (uint32_t i = 0; i < trace->event_count; i++) {
        const struct event *event = &trace->events[i];
        uint32_t *owner = index_map_entry(&owners, access_first_word(event));

        *owner = *owner == NO_INDEX || *owner == event->thread ? event->thread : SHARED;
    }
    for (uint32_t i = 0; i < trace->event_count; i++) {
        const struct event *event = &trace->events[i];

        if (event->site < trace->sites->len && event_is_access(event))
            scripted[event->site] |= index_map_get(&owners, access_first_word(event)) == SHARED;
    }
    index_map_clear(&owners);
    return scripted;
}

static int compare_tids(const void *a, const void *b, void *threads)
{
    uint32_t left = g_array_index((GArray *)threads, struct trace_thread, *(const uint32_t *)a).tid;
    uint32_t right =
        g_array_index((GArray *)threads, struct trace_thread, *(const uint32_t *)b).tid;

    return (left > right) - (left < right);
}

/* The inline engine numbers threads as they are born; for the other, their IDs tell. */
static void order_threads_by_birth(const struct trace *trace, const uint32_t *first_line,
                                   GArray *by_birth)
{
    for (uint32_t thread = 0; thread < trace->threads->len; thread++)
        g_array_append_val(by_birth, thread);
    if (trace->command.engine != ENGINE_INLINE)
        g_array_sort_with_data(by_birth, compare_tids, trace->threads);
    for (guint i = 0; i < by_birth->len; i++)
        g_array_index(by_birth, uint32_t, i) = first_line[g_array_index(by_birth, uint32_t, i)];
}

struct builder {
    const struct graph *graph;
    struct script *script;
    uint32_t *site_numbers, *first_line, *last_line;
};

static uint64_t spins_of(const struct trace *trace, uint32_t index)
{
    const struct event *event = &trace->events[index];

    return event->kind == EVENT_LOAD && !(event->flags & EVENT_RANGE) ? event->repeats : 0;
}

/* A folded loop of several loads spins on its first; the others then run free beside it. */
static uint32_t spins_to_skip(const struct builder *builder, uint32_t index, uint32_t last_line)
{
    const struct trace *trace = builder->graph->trace;
    uint32_t before = last_line == NO_LINE
                          ? NO_EVENT
                          : g_array_index(builder->script->events, uint32_t, last_line);

    if (before != NO_EVENT && spins_of(trace, before) == spins_of(trace, index) &&
        trace->events[before].site != trace->events[index].site)
        return 0;
    return MIN(spins_of(trace, index), UINT32_MAX);
}

static void add_line(struct builder *builder, uint32_t index)
{
    const struct trace *trace = builder->graph->trace;
    const struct event *event = &trace->events[index];
    struct script *script = builder->script;
    uint32_t *site = &builder->site_numbers[event->site],
             *last = &builder->last_line[event->thread];

    if (*site == NO_SITE) {
        struct site_name name = site_name_of(trace, trace_site_of(trace, event));

        *site = script->sites->len;
        g_array_append_val(script->sites, name);
    }
    /* Addresses differ from one engine to the other, so only small values are handed over. */
    struct script_line line = { event->value, *site, NO_LINE, spins_to_skip(builder, index, *last),
                                !builder->graph->sequential && event->kind == EVENT_LOAD &&
                                    value_is_known(event) && event->value <= UINT32_MAX };
    if (*last == NO_LINE)
        builder->first_line[event->thread] = script->lines->len;
    else
        g_array_index(script->lines, struct script_line, *last).next = script->lines->len;
    *last = script->lines->len;
    g_array_append_val(script->lines, line);
    g_array_append_val(script->events, index);
}

static uint32_t *unset_numbers(size_t count)
{
    return memset(g_new(uint32_t, count + 1), UINT8_MAX, (count + 1) * sizeof(uint32_t));
}

void script_build(const struct graph *graph, struct script *script)
{
    const struct trace *trace = graph->trace;
    g_autofree bool *scripted = find_scripted_sites(trace);
    struct builder builder = { graph, script, unset_numbers(trace->sites->len),
                               unset_numbers(trace->threads->len),
                               unset_numbers(trace->threads->len) };
    uint64_t last_time = 0;

    *script = (struct script){ g_array_new(FALSE, FALSE, sizeof(struct site_name)),
                               g_array_new(FALSE, FALSE, sizeof(struct script_line)),
                               g_array_new(FALSE, FALSE, sizeof(uint32_t)),
                               g_array_new(FALSE, FALSE, sizeof(uint32_t)), 0 };
    for (uint32_t rank = 0; rank < trace->event_count; rank++) {
        uint32_t index = graph->sequential ? graph->order[rank] : rank;
        const struct event *event = &trace->events[index];

        if (event->site >= trace->sites->len || event->flags & EVENT_CONTINUED ||
            !(event_is_access(event) ? scripted[event->site]
                                     : is_contended_acquisition(trace, index)))
            continue;
        add_line(&builder, index);
        script->longest_gap = MAX(script->longest_gap, event->time - MIN(last_time, event->time));
        last_time = event->time;
    }
    order_threads_by_birth(trace, builder.first_line, script->first_lines);
    g_free(builder.site_numbers);
    g_free(builder.first_line);
    g_free(builder.last_line);
}

void script_clear(struct script *script)
{
    g_array_unref(script->sites);
    g_array_unref(script->lines);
    g_array_unref(script->first_lines);
    g_array_unref(script->events);
}
