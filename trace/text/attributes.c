/* The words after an event's operands: its order, flags and keys, in any sequence. */
#include "trace/dependency.h"
#include "trace/limits.h"
#include "trace/text/parser.h"
#include "trace/text/vocabulary.h"

#include <inttypes.h>

/* A label belongs to its thread, so that two threads may both call a load `r0`. */
static const char *label_key(struct text_parser *parser, const char *label)
{
    enum { DIGIT_BITS = 6 };

    g_string_truncate(parser->key, 0);
    for (unsigned thread = parser->event->thread; thread; thread >>= DIGIT_BITS)
        g_string_append_c(parser->key, '0' + thread % (1 << DIGIT_BITS));
    g_string_append_c(parser->key, ' ');
    return g_string_append(parser->key, label)->str;
}

static uint32_t labelled_event(struct text_parser *parser, const char *label)
{
    return GPOINTER_TO_UINT(g_hash_table_lookup(parser->event_of, label_key(parser, label))) - 1;
}

/* A label that is used again names its latest bearer, as a register would. */
static bool define_label(struct text_parser *parser, const char *label)
{
    if (!*label || label[name_length(label)])
        return expected(parser, label, "a label of letters, digits, '_' and '.'");
    g_hash_table_insert(parser->event_of, g_strdup(label_key(parser, label)),
                        GUINT_TO_POINTER(parser->trace->event_count + 1));
    return true;
}

static bool add_dependency(struct text_parser *parser, const char *label, enum dependency_kind kind)
{
    struct trace *trace = parser->trace;
    struct dependency added = { trace->event_count, labelled_event(parser, label), kind };
    size_t held = 0;

    if (added.on >= added.event || !event_reads(&trace->events[added.on]))
        return expected(parser, label, "the id of an earlier load or rmw of this thread");
    for (size_t i = trace->dependencies->len; i-- > 0; held++) {
        const struct dependency *other = &g_array_index(trace->dependencies, struct dependency, i);

        if (other->event != added.event)
            break;
        if (other->on == added.on && other->kind == kind)
            return true;
    }
    if (held == MAX_DEPENDENCIES)
        return word_fail(&parser->reader, label, parser->error,
                         "more dependencies than the limit of %d for one event; drop the oldest",
                         MAX_DEPENDENCIES);
    g_array_append_val(trace->dependencies, added);
    return true;
}

static bool add_dependencies(struct text_parser *parser, char *labels, enum dependency_kind kind)
{
    while (labels)
        if (!add_dependency(parser, strsep(&labels, ","), kind))
            return false;
    return true;
}

static struct site site_at(struct text_parser *parser, const char *file, uint32_t line)
{
    static const uint8_t kinds[] = { SITE_LOAD, SITE_STORE, SITE_RMW, SITE_MARKER };
    const struct event *event = parser->event;
    struct frame frame = {
        .function = "",
        .file = g_string_chunk_insert_const(parser->trace->strings, file),
        .line = line,
    };

    return (struct site){
        .address = parser->trace->sites->len,
        .kind = event->kind < G_N_ELEMENTS(kinds) ? kinds[event->kind] : SITE_CALL,
        .order = event_is_access(event) ? event->order : ORDER_PLAIN,
        .fence = event->kind == EVENT_FENCE ? event->fence : FENCE_MB,
        .origin = ORIGIN_SOURCE,
        .instruction = "",
        .spelling = "",
        .expression = "",
        .frames = g_memdup2(&frame, sizeof(frame)),
        .frame_count = 1,
    };
}

/* FILE:LINE, or any other text. Events of one kind and order at one place share a site. */
static void place_in_source(struct text_parser *parser, char *text)
{
    GArray *sites = parser->trace->sites;
    char prefix[] = { 'a' + parser->event->kind, 'a' + parser->event->order, '\0' };
    const char *key = g_string_append(g_string_assign(parser->key, prefix), text)->str;

    parser->event->site = GPOINTER_TO_UINT(g_hash_table_lookup(parser->site_of, key)) - 1;
    if (parser->event->site != NO_SITE)
        return;
    char *colon = strrchr(text, ':');
    uint64_t line = 0;
    const char *end = colon ? word_scan_number(colon + 1, &line) : NULL;
    if (end && !*end && line <= UINT32_MAX)
        *colon = '\0';
    else
        line = 0;
    struct site site = site_at(parser, text, line);
    parser->event->site = sites->len;
    g_array_append_val(sites, site);
    g_hash_table_insert(parser->site_of, g_strdup(key), GUINT_TO_POINTER(sites->len));
}

static bool parse_key(struct text_parser *parser, const char *key, char *value)
{
    struct event *event = parser->event;
    uint64_t cpu;

    for (int kind = 0; kind < DEPENDENCY_KIND_COUNT; kind++)
        if (word_is(key, dependency_keys[kind]))
            return add_dependencies(parser, value, kind);
    if (word_is(key, "time"))
        return parse_number(parser, value, INT64_MAX, &event->time);
    if (word_is(key, "repeats") && event_can_repeat(event))
        return parse_number(parser, value, MAX_REPEATS, &event->repeats);
    if (word_is(key, "value") && kind_has_object(event->kind))
        return parse_number(parser, value, UINT64_MAX, &event->value);
    if (!word_is(key, "cpu"))
        return expected(parser, key,
                        "a key (id, addr, data, ctrl, cpu, time, at; repeats on a load or fence)");
    if (!parse_number(parser, value, UINT16_MAX, &cpu))
        return false;
    event->cpu = cpu;
    return true;
}

static enum order order_named(const char *word)
{
    enum order order = 0;

    while (order < ORDER_COUNT && !word_is(word, order_name(order)))
        order++;
    return word_is(word, "once") ? ORDER_RELAXED : order;
}

static bool set_flag(struct event *event, const char *word)
{
    for (const struct flag_word *flag = flag_words; flag->word; flag++)
        if (flag->kinds & 1U << event->kind && word_is(word, flag->word)) {
            event->flags |= flag->flag;
            return true;
        }
    return false;
}

static bool parse_object(struct text_parser *parser, const char *word)
{
    for (enum sync_object object = 0; object < SYNC_COUNT; object++)
        if (word_is(word, sync_object_name(object))) {
            parser->event->object = object;
            return true;
        }
    return expected(parser, word,
                    "the object's type (mutex, spin, rwlock, cond, barrier, once, semaphore, "
                    "futex, thread, process) or KEY=VALUE");
}

static bool parse_bare_word(struct text_parser *parser, const char *word, bool *has_order)
{
    struct event *event = parser->event;
    enum order order = event_is_access(event) ? order_named(word) : ORDER_COUNT;

    if (order == ORDER_COUNT && set_flag(event, word))
        return true;
    if (kind_has_object(event->kind))
        return parse_object(parser, word);
    if (!event_is_access(event) || *has_order)
        return expected(parser, word, "KEY=VALUE or the end of the line");
    if (order == ORDER_COUNT)
        return expected(parser, word,
                        "an order (plain, relaxed, once, consume, acquire, release, acq_rel, "
                        "seq_cst; full on an rmw), a flag or KEY=VALUE");
    *has_order = true;
    event->order = order;
    return true;
}

/* A locked instruction may show as a load or a store, and keeps its order then. */
static bool check_order(struct text_parser *parser, const char *word)
{
    const struct event *event = parser->event;

    if (event->order != ORDER_FULL || event->kind == EVENT_RMW || parser->trace->from_run ||
        event->flags & (EVENT_LOCKED | EVENT_FAILED_CAS))
        return true;
    return expected(parser, word, "an order for a load or store (only an rmw can be full)");
}

bool parse_attributes(struct text_parser *parser)
{
    char *label = NULL, *place = NULL, *order_word = NULL;
    bool has_order = false;

    while (has_word(parser)) {
        char *word = take_word(parser), *value = split_key(word);

        if (!has_order)
            order_word = word;
        if (value && word_is(word, "id"))
            label = value;
        else if (value && word_is(word, "at"))
            place = value;
        else if (value ? !parse_key(parser, word, value)
                       : !parse_bare_word(parser, word, &has_order))
            return false;
    }
    if (place)
        place_in_source(parser, place);
    return (!has_order || check_order(parser, order_word)) &&
           (!label || define_label(parser, label));
}
