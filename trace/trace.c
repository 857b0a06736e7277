#include "trace/trace.h"

#include "trace/large_array.h"

static void clear_site(void *data)
{
    struct site *site = data;

    g_free(site->frames);
    g_free(site->dependencies);
}

static void clear_type(void *data)
{
    g_free(((struct trace_type *)data)->fields);
}

static void clear_stack(void *data)
{
    g_free(((struct trace_stack *)data)->frames);
}

static GArray *table(size_t element_size, GDestroyNotify clear)
{
    GArray *array = g_array_new(FALSE, TRUE, element_size);

    g_array_set_clear_func(array, clear);
    return array;
}

struct trace *trace_new(void)
{
    struct trace *trace = g_new0(struct trace, 1);

    trace->command = (struct trace_command){
        .argv = g_new0(char *, 1),
        .environment = g_new0(char *, 1),
        .executable = "",
        .directory = "",
        .host = "",
    };
    trace->threads = table(sizeof(struct trace_thread), NULL);
    trace->modules = table(sizeof(struct trace_module), NULL);
    trace->sites = table(sizeof(struct site), clear_site);
    trace->symbols = table(sizeof(struct trace_symbol), NULL);
    trace->types = table(sizeof(struct trace_type), clear_type);
    trace->sources = table(sizeof(struct trace_source), NULL);
    trace->caveats = table(sizeof(struct trace_caveat), NULL);
    trace->stacks = table(sizeof(struct trace_stack), clear_stack);
    trace->dependencies = table(sizeof(struct dependency), NULL);
    trace->initial = table(sizeof(struct location_value), NULL);
    trace->final = table(sizeof(struct location_value), NULL);
    trace->attachments =
        g_hash_table_new_full(g_str_hash, g_str_equal, g_free, (GDestroyNotify)g_bytes_unref);
    trace->strings = g_string_chunk_new(1 << 16);
    return trace;
}

void trace_free(struct trace *trace)
{
    if (!trace)
        return;
    GArray *tables[] = { trace->threads,      trace->modules, trace->sites,   trace->symbols,
                         trace->types,        trace->sources, trace->caveats, trace->stacks,
                         trace->dependencies, trace->initial, trace->final };
    for (size_t i = 0; i < G_N_ELEMENTS(tables); i++)
        g_array_unref(tables[i]);
    g_strfreev(trace->command.argv);
    g_strfreev(trace->command.environment);
    g_hash_table_unref(trace->attachments);
    g_string_chunk_free(trace->strings);
    g_clear_pointer(&trace->blocks, g_array_unref);
    g_free(trace->events);
    g_free(trace->previous);
    g_free(trace->next);
    g_free(trace);
}

static void count_event(struct trace *trace, const struct event *event)
{
    if (event->kind == EVENT_GAP)
        trace->lost += MAX(event->length, 1);
    if (event->kind > EVENT_READ_LOCK || event->flags & EVENT_CONTINUED)
        return;
    trace->represented += 1 + (event_can_repeat(event) ? event->repeats : 0);
    trace->unsure += (event->flags & EVENT_UNSURE) != 0;
}

void trace_index(struct trace *trace)
{
    g_autofree uint32_t *last = g_new(uint32_t, trace->threads->len + 1);

    for (uint32_t thread = 0; thread < trace->threads->len; thread++)
        last[thread] = NO_EVENT;
    g_free(trace->previous);
    g_free(trace->next);
    trace->previous = large_array(trace->event_count + 1, sizeof(uint32_t));
    trace->next = large_array(trace->event_count + 1, sizeof(uint32_t));
    g_clear_pointer(&trace->blocks, g_array_unref);
    trace->from_run |= trace_is_recording(trace);
    trace->represented = trace->lost = trace->unsure = 0;
    for (uint32_t i = 0; i < trace->event_count; i++) {
        const struct event *event = &trace->events[i];

        trace->previous[i] = last[event->thread];
        trace->next[i] = NO_EVENT;
        if (trace->previous[i] != NO_EVENT)
            trace->next[trace->previous[i]] = i;
        last[event->thread] = i;
        count_event(trace, event);
    }
}

int trace_symbol_compare(const void *left, const void *right)
{
    const struct trace_symbol *a = left, *b = right;

    if (a->address != b->address)
        return a->address < b->address ? -1 : 1;
    return (a->size > b->size) - (a->size < b->size);
}

const struct trace_symbol *trace_symbol_at(const struct trace *trace, uint64_t address)
{
    const struct trace_symbol *symbols = (const struct trace_symbol *)trace->symbols->data;
    size_t low = 0, high = trace->symbols->len;

    while (low < high) {
        size_t middle = low + (high - low) / 2;

        if (symbols[middle].address <= address)
            low = middle + 1;
        else
            high = middle;
    }
    if (!low || address - symbols[low - 1].address >= MAX(symbols[low - 1].size, 1))
        return NULL;
    return &symbols[low - 1];
}

bool trace_has_caveat(const struct trace *trace, enum caveat_kind kind)
{
    for (guint i = 0; i < trace->caveats->len; i++)
        if (g_array_index(trace->caveats, struct trace_caveat, i).kind == kind)
            return true;
    return false;
}
