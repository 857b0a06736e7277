#include "trace/names.h"

#include "trace/blocks.h"
#include "trace/limits.h"
#include "trace/printable.h"

#include <inttypes.h>

/* A file may hold a type that contains itself. */
enum { DEEPEST_PART = 16 };

/* What a name is wanted for decides how far into a struct it goes. */
enum depth { TO_POINTER = -1, TO_SYNC_OBJECT = 0 /* or the size of an access */ };

static char *finish(GString *text)
{
    g_autofree char *raw = g_string_free(text, FALSE);

    return printable(raw);
}

static const struct trace_type *type_at(const struct trace *trace, uint32_t type)
{
    return type < trace->types->len ? &g_array_index(trace->types, struct trace_type, type) : NULL;
}

static const struct trace_field *field_at(const struct trace *trace, const struct trace_type *type,
                                          uint64_t offset)
{
    const struct trace_field *untyped = NULL;

    for (uint32_t i = 0; i < type->field_count; i++) {
        const struct trace_field *field = &type->fields[i];
        const struct trace_type *inner = type_at(trace, field->type);

        if (field->offset > offset)
            continue;
        if (inner ? offset - field->offset < inner->size : offset == field->offset)
            return field;
        /* A flexible array has no size, and a scalar may have no type. */
        if (!untyped || field->offset > untyped->offset)
            untyped = field;
    }
    return untyped;
}

/* The insides of a pthread_mutex_t or a std::atomic mean nothing to their user. */
static bool is_internal(const struct trace_field *field)
{
    return g_str_has_prefix(field->name, "__") || g_str_has_prefix(field->name, "_M_");
}

static void append_part(GString *text, const struct trace *trace, const struct trace_symbol *symbol,
                        uint64_t address, int64_t depth)
{
    const struct trace_type *type = type_at(trace, symbol->type);
    uint64_t offset = address - symbol->address;

    g_string_append(text, symbol->name);
    for (int level = 0; type && level < DEEPEST_PART; level++) {
        const struct trace_type *element = type_at(trace, type->element);
        const struct trace_field *field = field_at(trace, type, offset);

        if (!offset && (depth == TO_POINTER ? !element : type->size <= (uint64_t)depth))
            break;
        if (element && element->size) {
            g_string_append_printf(text, "[%" PRIu64 "]", offset / element->size);
            offset %= element->size;
            type = element;
        } else if (field && (offset || depth != TO_SYNC_OBJECT || !is_internal(field))) {
            if (*field->name && (field->offset || !is_internal(field)))
                g_string_append_printf(text, ".%s", field->name);
            offset -= field->offset;
            type = type_at(trace, field->type);
        } else {
            break;
        }
    }
    if (offset)
        g_string_append_printf(text, "+%" PRIu64, offset);
}

static const char *base_name(const char *path)
{
    const char *slash = strrchr(path, '/');

    return slash ? slash + 1 : path;
}

static void append_place(GString *text, const struct trace *trace, const struct event *event)
{
    const struct site *site = trace_site_of(trace, event);
    const struct frame *frame = site ? site_user_frame(site) : NULL;

    if (frame && *frame->file && frame->line)
        g_string_append_printf(text, "%s:%u", base_name(frame->file), frame->line);
    else if (frame && *frame->file)
        g_string_append(text, base_name(frame->file));
    else if (!trace_is_recording(trace))
        g_string_append_printf(text, "line %u", event->line);
    else if (site && site->module < trace->modules->len)
        g_string_append_printf(
            text, "%s+0x%" PRIx64,
            base_name(g_array_index(trace->modules, struct trace_module, site->module).path),
            site->address);
    else
        g_string_append(text, "(no site)");
}

static bool append_block(GString *text, const struct trace *trace, uint32_t event)
{
    uint64_t address = trace->events[event].address;
    uint32_t block = trace_block_at(trace, event, address);

    if (block == NO_EVENT || (trace_is_recording(trace) && trace->events[block].site == NO_SITE))
        return false;
    g_string_append(text, "block from ");
    append_place(text, trace, &trace->events[block]);
    if (address != trace->events[block].address)
        g_string_append_printf(text, " + %" PRIu64, address - trace->events[block].address);
    return true;
}

static int64_t depth_for(const struct event *event)
{
    if (event_is_access(event))
        return MAX(event_bytes(event), 1);
    return event->kind == EVENT_ALLOC || event->kind == EVENT_FREE ? TO_POINTER : TO_SYNC_OBJECT;
}

/* A global has one name in every thread, so it is preferred, unless its parts are unknown. */
static void append_location(GString *text, const struct trace *trace, uint32_t index)
{
    const struct event *event = &trace->events[index];
    const struct trace_symbol *symbol = trace_symbol_at(trace, event->address);
    const struct site *site = trace_site_of(trace, event);
    bool has_expression = site && *site->expression && !(event->flags & EVENT_CONTINUED);

    if (symbol && (!has_expression || symbol->type != NO_TYPE || symbol->size <= event->size))
        append_part(text, trace, symbol, event->address, depth_for(event));
    else if (has_expression)
        g_string_append(text, site->expression);
    else if (event->kind == EVENT_ALLOC || !append_block(text, trace, index))
        g_string_append_printf(text, "0x%" PRIx64, event->address);
}

static void append_value(GString *text, const struct trace *trace, const struct event *event,
                         uint64_t value)
{
    enum { SMALL_NEGATIVE = 1 << 20 };
    uint64_t space = event->address >> ADDRESS_SPACE_SHIFT << ADDRESS_SPACE_SHIFT;
    uint64_t mask = value_mask_of(event->size ? event->size : MAX_ACCESS_BYTES);
    bool may_point = event->size == sizeof(uint64_t) && !(value >> ADDRESS_SPACE_SHIFT);
    const struct trace_symbol *symbol = may_point ? trace_symbol_at(trace, space | value) : NULL;

    if (symbol)
        append_part(g_string_append_c(text, '&'), trace, symbol, space | value, TO_POINTER);
    else if (event->size >= sizeof(int32_t) && mask - value < SMALL_NEGATIVE)
        g_string_append_printf(text, "-%" PRIu64, mask - value + 1);
    else
        g_string_append_printf(text, value > INT32_MAX ? "0x%" PRIx64 : "%" PRIu64, value);
}

char *trace_location_name(const struct trace *trace, uint32_t event)
{
    GString *text = g_string_new(NULL);

    append_location(text, trace, event);
    return finish(text);
}

char *trace_thread_name(const struct trace *trace, uint32_t thread)
{
    const struct trace_thread *threads = (const struct trace_thread *)trace->threads->data;
    GString *text = g_string_new(*threads[thread].name ? threads[thread].name : "thread");
    uint32_t alike = 0, place = 0;

    for (uint32_t other = 0; other < trace->threads->len; other++) {
        alike += g_str_equal(threads[other].name, threads[thread].name);
        place = other == thread ? alike : place;
    }
    if (alike > 1 || !*threads[thread].name)
        g_string_append_printf(text, "#%u", place);
    return finish(text);
}

char *trace_event_place(const struct trace *trace, uint32_t event)
{
    GString *text = g_string_new(NULL);

    append_place(text, trace, &trace->events[event]);
    return finish(text);
}

static bool same_line(const struct frame *one, const struct frame *other)
{
    return one->line == other->line && g_str_equal(one->file, other->file);
}

char *trace_event_place_apart(const struct trace *trace, uint32_t event, uint32_t other)
{
    const struct site *site = trace_site_of(trace, &trace->events[event]);
    const struct site *other_site = trace_site_of(trace, &trace->events[other]);

    if (!site || !other_site)
        return trace_event_place(trace, event);
    const struct frame *frame = site_user_frame(site), *other_frame = site_user_frame(other_site);
    while (same_line(frame, other_frame) && frame > site->frames &&
           other_frame > other_site->frames) {
        frame--;
        other_frame--;
    }
    if (same_line(frame, other_frame) || !*frame->file || !frame->line)
        return trace_event_place(trace, event);
    GString *text = g_string_new(NULL);
    g_string_printf(text, "%s:%u", base_name(frame->file), frame->line);
    return finish(text);
}

char *trace_value_name(const struct trace *trace, uint32_t event, uint64_t value)
{
    GString *text = g_string_new(NULL);

    append_value(text, trace, &trace->events[event], value);
    return finish(text);
}

static void append_access(GString *text, const struct trace *trace, uint32_t index, uint64_t read)
{
    const struct event *event = &trace->events[index];

    g_string_append_printf(text, "%-5s ", event_kind_name(event->kind));
    append_location(text, trace, index);
    if (event->flags & EVENT_RANGE) {
        g_string_append_printf(text, " (%" PRIu64 " bytes)", event->length);
        return;
    }
    if (event_reads(event))
        append_value(g_string_append(text, " -> "), trace, event, read);
    if (event_writes(event))
        append_value(g_string_append(text, event_reads(event) ? ", = " : " = "), trace, event,
                     event_written_value(event));
    if (event->flags & EVENT_UNSURE)
        g_string_append_c(text, '?');
}

/* The name of a C11 fence does not tell its order, and a locked no-op does not look like one. */
static void append_fence(GString *text, const struct site *site, enum fence fence)
{
    bool has_order = fence >= FENCE_ACQUIRE && fence <= FENCE_SEQ_CST;

    if (site && site->kind == SITE_FENCE && *site->instruction && !strchr(site->instruction, ' '))
        g_string_append(text, site->instruction);
    else if (site && *site->spelling && !has_order)
        g_string_append(text, site->spelling);
    else
        g_string_append_printf(text, "fence %s", fence_name(fence));
}

static void append_other(GString *text, const struct trace *trace, uint32_t index)
{
    const struct event *event = &trace->events[index];
    bool of_thread = event->kind >= EVENT_SPAWN && event->kind <= EVENT_JOIN;

    g_string_append(text, event_kind_name(event->kind));
    if (event->kind == EVENT_GAP && event->length)
        g_string_append_printf(text, ": %" PRIu64 " events lost", event->length);
    else if (event->kind == EVENT_GAP)
        g_string_append(text, ": events lost");
    else if (of_thread && event->object == SYNC_PROCESS)
        g_string_append_printf(text, " process %u", (uint32_t)event->address);
    else if (of_thread && trace->from_run)
        g_string_append(text, " thread");
    else if (event->kind != EVENT_MEMBARRIER)
        append_location(g_string_append_c(text, ' '), trace, index);
    if (event->kind == EVENT_ALLOC)
        g_string_append_printf(text, " (%" PRIu64 " bytes)", event->length);
}

char *trace_event_text_reading(const struct trace *trace, uint32_t event, uint64_t value)
{
    const struct event *step = &trace->events[event];
    GString *text = g_string_new(NULL);

    if (event_is_access(step))
        append_access(text, trace, event, value);
    else if (step->kind == EVENT_FENCE)
        append_fence(text, trace_site_of(trace, step), step->fence);
    else
        append_other(text, trace, event);
    return finish(text);
}

char *trace_event_text(const struct trace *trace, uint32_t event)
{
    return trace_event_text_reading(trace, event, trace->events[event].value);
}

static char *line_of(const char *text, uint32_t line)
{
    enum { TAB_WIDTH = 8 };

    for (; text && line > 1; line--)
        text = (text = strchr(text, '\n')) ? text + 1 : NULL;
    if (!text || !*text)
        return NULL;
    GString *shown = g_string_new(NULL);
    for (; *text && *text != '\n' && !(text[0] == '\r' && text[1] == '\n'); text++) {
        if (*text == '\t')
            g_string_append_printf(shown, "%*s", (int)(TAB_WIDTH - shown->len % TAB_WIDTH), "");
        else
            g_string_append_c(shown, *text);
    }
    return finish(shown);
}

char *trace_source_line(const struct trace *trace, const char *path, uint32_t line)
{
    for (uint32_t i = 0; line && i < trace->sources->len; i++) {
        const struct trace_source *source = &g_array_index(trace->sources, struct trace_source, i);

        if (g_str_equal(source->path, path))
            return line_of(source->text, line);
    }
    return NULL;
}
