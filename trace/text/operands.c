/* Names, places and values. */
#include "trace/limits.h"
#include "trace/text/parser.h"
#include "trace/text/vocabulary.h"

#include <inttypes.h>

size_t name_length(const char *text)
{
    size_t length = 0;

    while (is_name_character(text[length]))
        length++;
    return length;
}

static bool check_name(struct text_parser *parser, const char *text, const char *what)
{
    size_t length = name_length(text);

    if (!length)
        return expected(parser, text, what);
    return !text[length] || expected(parser, text + length, "a letter, digit, '_' or '.'");
}

char *split_key(char *word)
{
    char *sign = strchr(word, '=');

    if (!sign)
        return NULL;
    *sign = '\0';
    return sign + 1;
}

bool parse_number(struct text_parser *parser, const char *text, uint64_t most, uint64_t *number)
{
    const char *end = word_scan_number(text, number);

    if (end && !*end && *number <= most)
        return true;
    g_autofree char *what = g_strdup_printf("a number from 0 to %" PRIu64, most);
    return expected(parser, text, what);
}

bool parse_thread(struct text_parser *parser, const char *text, uint16_t *thread)
{
    GArray *threads = parser->trace->threads;
    guint known = GPOINTER_TO_UINT(g_hash_table_lookup(parser->thread_of, text));

    *thread = known ? known - 1 : threads->len;
    if (known)
        return true;
    if (!check_name(parser, text, "a thread's name"))
        return false;
    if (threads->len == MAX_THREADS)
        return word_fail(&parser->reader, text, parser->error,
                         "more threads than the limit of %d; cut the trace down", MAX_THREADS);
    struct trace_thread added = { .name = g_string_chunk_insert(parser->trace->strings, text) };
    g_array_append_val(threads, added);
    g_hash_table_insert(parser->thread_of, (char *)added.name, GUINT_TO_POINTER(threads->len));
    return true;
}

bool parse_location(struct text_parser *parser, const char *text, uint32_t *location)
{
    GArray *locations = parser->locations;
    guint known = GPOINTER_TO_UINT(g_hash_table_lookup(parser->location_of, text));

    *location = known ? known - 1 : locations->len;
    if (known)
        return true;
    if (!check_name(parser, text, "a location"))
        return false;
    if (locations->len == MAX_LOCATIONS)
        return word_fail(&parser->reader, text, parser->error,
                         "more named locations than the limit of %d; write them as @ADDRESS",
                         MAX_LOCATIONS);
    struct text_location added = {
        .symbol.name = g_string_chunk_insert(parser->trace->strings, text),
        .symbol.address = FIRST_LOCATION + (uint64_t)locations->len * LOCATION_ROOM,
        .symbol.type = NO_TYPE,
        .room = LOCATION_ROOM,
        .object = SYNC_COUNT,
    };
    g_array_append_val(locations, added);
    g_hash_table_insert(parser->location_of, (char *)added.symbol.name,
                        GUINT_TO_POINTER(locations->len));
    return true;
}

/* NAME, NAME+OFFSET or @ADDRESS. */
static bool parse_address(struct text_parser *parser, char *text, struct place *place)
{
    char *plus = text + name_length(text);
    uint64_t offset = 0;

    place->location = NO_INDEX;
    if (*text == '@')
        return parse_number(parser, text + 1, MAX_ADDRESS, &place->address);
    bool has_offset = *plus == '+' && plus > text;
    if (has_offset)
        *plus = '\0';
    if (!parse_location(parser, text, &place->location))
        return false;
    struct text_location *location = location_at(parser, place->location);
    if (has_offset && !parse_number(parser, plus + 1, location->room - 1, &offset))
        return false;
    if (place->size > location->room - offset)
        return word_fail(&parser->reader, text, parser->error,
                         "this reaches past the %" PRIu64 " bytes that '%s' has room for; give it "
                         "an address of its own with 'location %s at=ADDRESS size=BYTES'",
                         location->room, text, text);
    place->address = location->symbol.address + offset;
    if (location->room == LOCATION_ROOM)
        location->symbol.size = MAX(location->symbol.size, offset + place->size);
    return true;
}

bool parse_place(struct text_parser *parser, char *text, uint64_t most_bytes, struct place *place)
{
    char *colon = strchr(text, ':');

    place->size = MIN(most_bytes, MAX_ACCESS_BYTES);
    if (colon && most_bytes) {
        if (!parse_number(parser, colon + 1, most_bytes, &place->size))
            return false;
        if (!place->size && most_bytes == MAX_ACCESS_BYTES)
            return expected(parser, colon + 1, "a size from 1 to 8");
        *colon = '\0';
    }
    return parse_address(parser, text, place);
}

bool parse_value(struct text_parser *parser, char *text, uint64_t size, uint64_t *value)
{
    uint64_t mask = value_mask_of(size);
    bool negative = *text == '-';

    if (*text == '&') {
        struct place place = { 0 };

        if (size < sizeof(uint64_t))
            return expected(parser, text, "a number, since an address takes 8 bytes");
        if (!parse_address(parser, text + 1, &place))
            return false;
        *value = place.address;
        return true;
    }
    const char *end = word_scan_number(text + (negative || *text == '+'), value);
    if (!end || *end)
        return expected(parser, text, "a value (a decimal or 0x integer of 64 bits, or &LOCATION)");
    if (*value > (negative ? mask / 2 + 1 : mask)) {
        g_autofree char *what = g_strdup_printf("a value that fits %" PRIu64 " bits", size * 8);
        return expected(parser, text, what);
    }
    *value = (negative ? -*value : *value) & mask;
    return true;
}
