#include "replay/intent/amend.h"

#include "replay/predict/access.h"

struct insertion {
    uint32_t event;
    bool after;
    uint32_t site;
};

/* The copy's own sites have their frames on the heap; the rest are the original's. */
static void clear_added_site(void *data)
{
    struct site *site = data;

    if (site->origin == ORIGIN_INTENT && site->module == UINT32_MAX)
        g_free(site->frames);
}

static GArray *copy_table(const GArray *table, size_t element_size)
{
    return g_array_append_vals(g_array_new(FALSE, FALSE, element_size), table->data, table->len);
}

void amendment_init(struct amendment *amendment, const struct trace *original)
{
    struct trace *copy = g_memdup2(original, sizeof *original);

    copy->events = g_memdup2(original->events, original->event_count * sizeof *copy->events);
    copy->previous = copy->next = NULL;
    copy->blocks = NULL;
    copy->sites = copy_table(original->sites, sizeof(struct site));
    copy->dependencies = copy_table(original->dependencies, sizeof(struct dependency));
    g_array_set_clear_func(copy->sites, clear_added_site);
    *amendment =
        (struct amendment){ original, copy, g_array_new(FALSE, FALSE, sizeof(struct insertion)) };
}

uint32_t amendment_add_site(struct amendment *amendment, const struct frame *frame,
                            enum fence fence, uint32_t flags)
{
    struct site site = {
        .module = UINT32_MAX,
        .flags = flags,
        .kind = SITE_MARKER,
        .fence = fence,
        .origin = ORIGIN_INTENT,
        .instruction = "",
        .spelling = "",
        .expression = "",
        .frames = g_memdup2(frame, sizeof *frame),
        .frame_count = 1,
    };

    g_array_append_val(amendment->copy->sites, site);
    return amendment->copy->sites->len - 1;
}

void amendment_insert(struct amendment *amendment, uint32_t event, bool after, uint32_t site)
{
    const struct trace *trace = amendment->original;

    /* Never between the pieces of one instruction. */
    while (after && trace->next[event] != NO_EVENT &&
           trace->events[trace->next[event]].flags & EVENT_CONTINUED)
        event = trace->next[event];
    struct insertion insertion = { event, after, site };
    g_array_append_val(amendment->insertions, insertion);
}

static int compare_insertions(const void *a, const void *b)
{
    const struct insertion *left = a, *right = b;

    if (left->event != right->event)
        return left->event < right->event ? -1 : 1;
    return left->after - right->after;
}

static struct event added_fence(const struct trace *trace, const struct insertion *insertion)
{
    const struct event *beside = &trace->events[insertion->event];
    enum fence fence = g_array_index(trace->sites, struct site, insertion->site).fence;

    return (struct event){
        .time = beside->time,
        .site = trace_is_recording(trace) ? insertion->site : NO_SITE,
        .line = trace_is_recording(trace) ? 0 : beside->line,
        .thread = beside->thread,
        .cpu = beside->cpu,
        .flags = (fence_is_full(fence) ? EVENT_LOCKED : 0) | (beside->flags & EVENT_WINDOW),
        .kind = EVENT_FENCE,
        .fence = fence,
    };
}

static void interleave(struct trace *copy, const GArray *insertions, uint32_t *origin,
                       uint32_t *moved_to)
{
    struct event *events = g_new(struct event, copy->event_count + insertions->len);
    uint32_t count = 0;
    guint next = 0;

    for (uint32_t i = 0; i < copy->event_count || next < insertions->len; count++) {
        const struct insertion *insertion = &g_array_index(insertions, struct insertion, next);

        if (next < insertions->len && insertion->event + insertion->after <= i) {
            events[count] = added_fence(copy, insertion);
            origin[count] = NO_EVENT;
            next++;
        } else {
            events[count] = copy->events[i];
            moved_to[i] = count;
            origin[count] = i++;
        }
    }
    g_free(copy->events);
    copy->events = events;
    copy->event_count = count;
}

struct trace *amendment_finish(struct amendment *amendment, uint32_t **origin)
{
    struct trace *copy = amendment->copy;
    g_autofree uint32_t *moved_to = g_new0(uint32_t, copy->event_count + 1);

    *origin = g_new(uint32_t, copy->event_count + amendment->insertions->len + 1);
    g_array_sort(amendment->insertions, compare_insertions);
    interleave(copy, amendment->insertions, *origin, moved_to);
    g_array_unref(amendment->insertions);
    for (guint i = 0; i < copy->dependencies->len; i++) {
        struct dependency *dependency = &g_array_index(copy->dependencies, struct dependency, i);

        dependency->event = moved_to[dependency->event];
        dependency->on = moved_to[dependency->on];
    }
    trace_index(copy);
    copy->represented = amendment->original->represented;
    copy->lost = amendment->original->lost;
    return copy;
}

void amended_trace_free(struct trace *copy)
{
    if (!copy)
        return;
    g_array_unref(copy->sites);
    g_array_unref(copy->dependencies);
    g_clear_pointer(&copy->blocks, g_array_unref);
    g_free(copy->events);
    g_free(copy->previous);
    g_free(copy->next);
    g_free(copy);
}
