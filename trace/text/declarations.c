/* The lines that are not events. */
#include "trace/limits.h"
#include "trace/text/parser.h"
#include "trace/text/vocabulary.h"

static bool parse_stated_value(struct text_parser *parser, char *word, GArray *values)
{
    char *text = split_key(word);
    struct place place;
    uint64_t value;

    if (!text)
        return expected(parser, word, "LOCATION=VALUE");
    if (!parse_place(parser, word, MAX_ACCESS_BYTES, &place) ||
        !parse_value(parser, text, place.size, &value))
        return false;
    uint64_t key = place.address * 2 + (values == parser->trace->final);
    uint32_t *known = index_map_entry(&parser->stated, key);
    if (*known >= values->len) {
        *known = values->len;
        g_array_append_vals(values, &(struct location_value){ place.address, value, place.size },
                            1);
    }
    const struct location_value *stated = &g_array_index(values, struct location_value, *known);
    return (stated->value == value && stated->size == place.size) ||
           word_fail(&parser->reader, word, parser->error,
                     "expected one value for '%s', found a second", word);
}

static bool parse_values(struct text_parser *parser, GArray *values)
{
    while (has_word(parser))
        for (char *list = take_word(parser); list && *list;)
            if (!parse_stated_value(parser, strsep(&list, ","), values))
                return false;
    return true;
}

static bool parse_init(struct text_parser *parser)
{
    return parse_values(parser, parser->trace->initial);
}

static bool parse_final(struct text_parser *parser)
{
    return parse_values(parser, parser->trace->final);
}

static bool parse_device(struct text_parser *parser)
{
    do {
        uint16_t thread;

        if (!parse_thread(parser, take_word(parser), &thread))
            return false;
        g_array_index(parser->trace->threads, struct trace_thread, thread).device = true;
    } while (has_word(parser));
    return true;
}

static bool parse_io(struct text_parser *parser)
{
    do {
        uint32_t location;

        if (!parse_location(parser, take_word(parser), &location))
            return false;
        location_at(parser, location)->io = true;
    } while (has_word(parser));
    return true;
}

static bool parse_thread_line(struct text_parser *parser)
{
    uint16_t index;

    if (!parse_thread(parser, take_word(parser), &index))
        return false;
    struct trace_thread *thread =
        &g_array_index(parser->trace->threads, struct trace_thread, index);
    while (has_word(parser)) {
        char *key = take_word(parser), *value = split_key(key);
        uint64_t id;

        if (value && word_is(key, "name"))
            thread->name = g_string_chunk_insert(parser->trace->strings, value);
        else if (!value || !(word_is(key, "pid") || word_is(key, "tid")))
            return expected(parser, key, "name=TEXT, pid=NUMBER or tid=NUMBER");
        else if (parse_number(parser, value, UINT32_MAX, &id))
            *(word_is(key, "pid") ? &thread->pid : &thread->tid) = id;
        else
            return false;
    }
    return true;
}

static bool parse_location_line(struct text_parser *parser)
{
    const char *name = take_word(parser);
    uint32_t known = parser->locations->len, index;

    if (!parse_location(parser, name, &index))
        return false;
    if (index < known)
        return expected(parser, name, "a location that no earlier line uses");
    struct text_location *location = location_at(parser, index);
    struct trace_symbol *symbol = &location->symbol;
    while (has_word(parser)) {
        char *key = take_word(parser), *value = split_key(key);

        if (value && word_is(key, "name")) {
            symbol->name = g_string_chunk_insert(parser->trace->strings, value);
        } else if (value && word_is(key, "at")) {
            if (!parse_number(parser, value, MAX_ADDRESS, &symbol->address))
                return false;
            location->room = MAX_RANGE_BYTES;
        } else if (!value || !word_is(key, "size")) {
            return expected(parser, key, "at=ADDRESS, size=BYTES or name=TEXT");
        } else if (!parse_number(parser, value, MAX_RANGE_BYTES, &symbol->size)) {
            return false;
        }
    }
    symbol->size = MIN(symbol->size, location->room);
    return true;
}

static bool parse_assume(struct text_parser *parser)
{
    do {
        const char *word = take_word(parser);

        if (word_is(word, "recorded"))
            parser->trace->from_run = true;
        else if (word_is(word, "exact_order"))
            parser->trace->exact_order = true;
        else
            return expected(parser, word, "'recorded' or 'exact_order'");
    } while (has_word(parser));
    return true;
}

static bool parse_caveat(struct text_parser *parser)
{
    const char *kind = take_word(parser);
    struct trace_caveat caveat = { 0 };

    while (caveat.kind < CAVEAT_KIND_COUNT && !word_is(kind, caveat_word(caveat.kind)))
        caveat.kind++;
    if (caveat.kind == CAVEAT_KIND_COUNT)
        return expected(parser, kind, "a kind of caveat, such as lost_events");
    if (!parse_number(parser, take_word(parser), UINT64_MAX, &caveat.count))
        return false;
    caveat.text = g_string_chunk_insert(parser->trace->strings, take_word(parser));
    g_array_append_val(parser->trace->caveats, caveat);
    return !has_word(parser) ||
           expected(parser, take_word(parser), "the end of the line; put the text in quotes");
}

static const struct declaration {
    const char *keyword;
    bool (*parse)(struct text_parser *parser);
} declarations[] = {
    { "init", parse_init },          { "final", parse_final },
    { "device", parse_device },      { "io", parse_io },
    { "thread", parse_thread_line }, { "location", parse_location_line },
    { "assume", parse_assume },      { "caveat", parse_caveat },
};

static const struct declaration *declaration_named(const char *word)
{
    for (size_t i = 0; i < G_N_ELEMENTS(declarations); i++)
        if (word_is(word, declarations[i].keyword))
            return &declarations[i];
    return NULL;
}

bool is_declaration_word(const char *word)
{
    return declaration_named(word) != NULL;
}

/* No name is reserved: `device store x 1` is an event of a thread called "device". */
bool is_declaration(const struct word_reader *reader)
{
    return declaration_named(reader->words[0].text) &&
           (reader->count < 3 || strchr(reader->words[2].text, '=') ||
            event_kind_named(reader->words[1].text) == EVENT_KIND_COUNT);
}

bool parse_declaration(struct text_parser *parser)
{
    return declaration_named(take_word(parser))->parse(parser);
}
