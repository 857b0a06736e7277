#include "cli/export/sketch.h"

#include "trace/text/vocabulary.h"

uint64_t sketch_address(uint32_t location)
{
    return FIRST_LOCATION + (uint64_t)location * LOCATION_ROOM;
}

uint32_t sketch_location(uint64_t address)
{
    return (address - FIRST_LOCATION) / LOCATION_ROOM;
}

uint32_t sketch_add(struct trace *sketch, struct event event)
{
    sketch->events = g_renew(struct event, sketch->events, sketch->event_count + 1);
    sketch->events[sketch->event_count] = event;
    return sketch->event_count++;
}

uint32_t sketch_add_fence(struct trace *sketch, const struct event *beside, enum fence fence)
{
    struct event event = sketch_event(EVENT_FENCE, beside->thread, beside->line);

    event.fence = fence;
    return sketch_add(sketch, event);
}

uint32_t sketch_add_location(struct trace *sketch, const char *name)
{
    struct trace_symbol symbol = {
        .name = g_string_chunk_insert(sketch->strings, name),
        .address = sketch_address(sketch->symbols->len),
        .size = sizeof(uint64_t),
        .type = NO_TYPE,
    };

    return g_array_append_val(sketch->symbols, symbol)->len - 1;
}

uint16_t sketch_add_thread(struct trace *sketch, const char *name)
{
    struct trace_thread thread = { .name = g_string_chunk_insert(sketch->strings, name) };

    return g_array_append_val(sketch->threads, thread)->len - 1;
}

void sketch_add_dependency(struct trace *sketch, uint32_t event, uint32_t on, uint8_t kind)
{
    for (guint i = sketch->dependencies->len; i-- > 0;) {
        const struct dependency *known = &g_array_index(sketch->dependencies, struct dependency, i);

        if (known->event == event && known->on == on && known->kind == kind)
            return;
    }
    g_array_append_vals(sketch->dependencies, &(struct dependency){ event, on, kind }, 1);
}

void sketch_state_value(GArray *values, uint64_t address, uint64_t value)
{
    g_array_append_vals(values, &(struct location_value){ address, value, sizeof(value) }, 1);
}
