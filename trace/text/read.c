#include "trace/text/read.h"

#include "trace/limits.h"
#include "trace/text/parser.h"

/* An `io` line holds for the whole trace, wherever it stands. */
static void mark_io_accesses(struct text_parser *parser)
{
    struct trace *trace = parser->trace;

    for (struct event *event = trace->events; event < trace->events + trace->event_count; event++) {
        const struct trace_symbol *symbol = trace_symbol_at(trace, event->address);

        if (symbol && event_is_access(event) &&
            location_at(parser, symbol - (struct trace_symbol *)trace->symbols->data)->io)
            event->flags |= EVENT_IO;
    }
}

static void finish(struct text_parser *parser)
{
    struct trace *trace = parser->trace;
    bool has_io = false;

    g_array_sort(parser->locations, trace_symbol_compare);
    for (uint32_t i = 0; i < parser->locations->len; i++) {
        struct text_location *location = location_at(parser, i);

        if (!location->symbol.size)
            location->symbol.size = MAX_ACCESS_BYTES;
        g_array_append_val(trace->symbols, location->symbol);
        has_io |= location->io;
    }
    if (has_io && trace->event_count)
        mark_io_accesses(parser);
    if (trace->sites->len)
        g_array_append_vals(trace->modules, &(struct trace_module){ "", "" }, 1);
    trace->events = g_renew(struct event, trace->events, trace->event_count + 1);
    trace_index(trace);
}

static bool parse_lines(struct text_parser *parser, uint32_t most_events)
{
    while (parser->trace->event_count < most_events &&
           word_reader_next(&parser->reader, parser->error)) {
        parser->next_word = 0;
        if (is_declaration(&parser->reader) ? !parse_declaration(parser)
                                            : !parse_event_line(parser))
            return false;
    }
    return !*parser->error;
}

static void parser_clear(struct text_parser *parser)
{
    word_reader_clear(&parser->reader);
    g_array_unref(parser->locations);
    g_hash_table_unref(parser->location_of);
    g_hash_table_unref(parser->thread_of);
    g_hash_table_unref(parser->site_of);
    g_hash_table_unref(parser->event_of);
    index_map_clear(&parser->stated);
    g_string_free(parser->key, TRUE);
}

struct trace *text_trace_read(GBytes *bytes, const char *name, uint32_t most_events, GError **error)
{
    GError *failure = NULL;
    struct text_parser parser = {
        .error = &failure,
        .trace = trace_new(),
        .locations = g_array_new(FALSE, FALSE, sizeof(struct text_location)),
        .location_of = g_hash_table_new(g_str_hash, g_str_equal),
        .thread_of = g_hash_table_new(g_str_hash, g_str_equal),
        .site_of = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
        .event_of = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
        .key = g_string_new(NULL),
    };

    if (!word_reader_open(&parser.reader, bytes, name, NULL)) {
        (void)fail_with(error, "%s is not a trace; make one with 'fenceline record -- CMD'", name);
    } else if (parse_lines(&parser, most_events)) {
        finish(&parser);
        parser_clear(&parser);
        return parser.trace;
    } else if (!parser.trace->event_count && !parser.locations->len && parser.next_word <= 2 &&
               parser.trace->threads->len <= 1) {
        (void)fail_with(error, "%s; if this file is not a trace, make one with 'fenceline record'",
                        failure->message);
        g_error_free(failure);
    } else {
        g_propagate_error(error, failure);
    }
    parser_clear(&parser);
    trace_free(parser.trace);
    return NULL;
}
