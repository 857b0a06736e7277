/* A line that is an event: its thread, its verb and the verb's operands. */
#include "trace/limits.h"
#include "trace/text/parser.h"
#include "trace/text/vocabulary.h"

enum { FIRST_CAPACITY = 64, EVENTS_THAT_ALWAYS_FIT = 1 << 16 };

enum event_kind event_kind_named(const char *word)
{
    enum event_kind kind = 0;

    while (kind < EVENT_KIND_COUNT && !word_is(word, event_kind_name(kind)))
        kind++;
    return kind;
}

static bool parse_range(struct text_parser *parser, char *where)
{
    struct place place;

    if (!parse_place(parser, where, MAX_RANGE_BYTES, &place))
        return false;
    parser->event->address = place.address;
    parser->event->length = place.size;
    return true;
}

static bool parse_access_value(struct text_parser *parser, char *text, uint64_t *value)
{
    if (!word_is(text, "?"))
        return parse_value(parser, text, parser->event->size, value);
    parser->event->flags |= EVENT_UNSURE;
    return true;
}

static bool parse_access(struct text_parser *parser)
{
    struct event *event = parser->event;
    char *where = take_word(parser), *value = take_word(parser);
    struct place place;

    event->order = ORDER_RELAXED;
    if (event->kind != EVENT_RMW && word_is(value, "range")) {
        event->flags |= EVENT_RANGE;
        return parse_range(parser, where);
    }
    if (!parse_place(parser, where, MAX_ACCESS_BYTES, &place))
        return false;
    event->address = place.address;
    event->size = place.size;
    return parse_access_value(parser, value, &event->value) &&
           (event->kind != EVENT_RMW ||
            parse_access_value(parser, take_word(parser), &event->stored));
}

static bool parse_fence(struct text_parser *parser)
{
    const char *word = take_word(parser);

    for (enum fence fence = 0; fence < FENCE_COUNT; fence++) {
        parser->event->fence = fence;
        if (word_is(word, fence_name(fence)))
            return true;
    }
    g_autoptr(GString) what = g_string_new("a kind of fence (");
    for (enum fence fence = 0; fence < FENCE_COUNT; fence++)
        g_string_append_printf(what, "%s%s", fence_name(fence),
                               fence + 1 < FENCE_COUNT ? ", " : ")");
    return expected(parser, word, what->str);
}

static bool has_operand(const struct text_parser *parser)
{
    return has_word(parser) && !strchr(parser->reader.words[parser->next_word].text, '=');
}

/* An object keeps the type that it was last given, so that only its first use need say `spin`. */
static bool parse_synchronisation(struct text_parser *parser)
{
    struct event *event = parser->event;
    bool own_handle =
        (event->kind == EVENT_START || event->kind == EVENT_EXIT) && !has_operand(parser);
    struct place place;

    if (!parse_place(parser, own_handle ? parser->reader.words[0].text : take_word(parser), 0,
                     &place))
        return false;
    event->address = place.address;
    event->object = usual_object(event->kind);
    if (place.location == NO_INDEX || !kind_has_object(event->kind))
        return parse_attributes(parser);
    if (location_at(parser, place.location)->object != SYNC_COUNT)
        event->object = location_at(parser, place.location)->object;
    if (!parse_attributes(parser))
        return false;
    location_at(parser, place.location)->object = event->object;
    return true;
}

static bool parse_gap(struct text_parser *parser)
{
    return !has_word(parser) || !g_ascii_isdigit(*parser->reader.words[parser->next_word].text) ||
           parse_number(parser, take_word(parser), MAX_RANGE_BYTES, &parser->event->length);
}

static bool parse_operands(struct text_parser *parser)
{
    switch (parser->event->kind) {
    case EVENT_LOAD:
    case EVENT_STORE:
    case EVENT_RMW:
        return parse_access(parser) && parse_attributes(parser);
    case EVENT_FENCE:
        return parse_fence(parser) && parse_attributes(parser);
    case EVENT_MEMBARRIER:
        return parse_attributes(parser);
    case EVENT_ALLOC:
    case EVENT_FREE:
        return parse_range(parser, take_word(parser)) && parse_attributes(parser);
    case EVENT_GAP:
        return parse_gap(parser) && parse_attributes(parser);
    default:
        return parse_synchronisation(parser);
    }
}

static bool make_room(struct text_parser *parser)
{
    struct trace *trace = parser->trace;

    if (trace->event_count < parser->event_capacity)
        return true;
    parser->event_capacity += parser->event_capacity / 2 + FIRST_CAPACITY;
    if (parser->event_capacity > EVENTS_THAT_ALWAYS_FIT &&
        !events_fit_memory(parser->event_capacity, parser->reader.name, parser->error))
        return false;
    trace->events = g_renew(struct event, trace->events, parser->event_capacity);
    return true;
}

bool parse_event_line(struct text_parser *parser)
{
    struct trace *trace = parser->trace;
    uint16_t thread;

    if (!parse_thread(parser, take_word(parser), &thread) || !make_room(parser))
        return false;
    const char *verb = take_word(parser);
    enum event_kind kind = event_kind_named(verb);
    if (kind == EVENT_KIND_COUNT)
        return expected(parser, verb,
                        "an event after the thread's name (load, store, rmw, fence, lock, unlock, "
                        "read_lock, post, await, spawn, start, exit, join, sleep, membarrier, "
                        "alloc, free, gap)");
    parser->event = &trace->events[trace->event_count];
    *parser->event = (struct event){
        .kind = kind,
        .thread = thread,
        .cpu = thread,
        .site = NO_SITE,
        .line = parser->reader.line,
    };
    if (!parse_operands(parser))
        return false;
    trace->event_count++;
    return true;
}
