/* What the files of the text-trace reader share. */
#pragma once

#include "trace/index_map.h"
#include "trace/text/words.h"
#include "trace/trace.h"

struct text_location {
    struct trace_symbol symbol; /* first, so that locations sort as symbols do */
    uint64_t room;              /* how far an offset may reach */
    uint8_t object;             /* what its last synchronisation event called it, or SYNC_COUNT */
    bool io;
};

/* Bytes that an event touches. */
struct place {
    uint64_t address;
    uint64_t size;
    uint32_t location; /* NO_INDEX for a bare address */
};

struct text_parser {
    struct word_reader reader;
    GError **error;
    struct trace *trace;
    size_t event_capacity;
    struct event *event;                           /* the one being read */
    size_t next_word;                              /* of the current line */
    GArray *locations;                             /* struct text_location */
    GHashTable *location_of, *thread_of, *site_of; /* name to index + 1 */
    GHashTable *event_of;                          /* "thread:label" to index + 1 */
    struct index_map stated; /* the addresses that have an initial or a final value */
    GString *key;            /* scratch space */
};

/* The next word of the line, and "" after the last. */
static inline char *take_word(struct text_parser *parser)
{
    size_t index = parser->next_word;

    parser->next_word += index < parser->reader.count;
    return parser->reader.words[index].text;
}

static inline bool has_word(const struct text_parser *parser)
{
    return parser->next_word < parser->reader.count;
}

static inline bool expected(struct text_parser *parser, const char *at, const char *what)
{
    word_expected(&parser->reader, at, what, parser->error);
    return false;
}

static inline struct text_location *location_at(const struct text_parser *parser, uint32_t index)
{
    return &g_array_index(parser->locations, struct text_location, index);
}

/* operands.c. Each reads the whole of `text`, or sets the parser's error. */
size_t name_length(const char *text);
bool parse_number(struct text_parser *parser, const char *text, uint64_t most, uint64_t *number);
bool parse_thread(struct text_parser *parser, const char *text, uint16_t *thread);
bool parse_location(struct text_parser *parser, const char *text, uint32_t *location);
bool parse_place(struct text_parser *parser, char *text, uint64_t most_bytes, struct place *place);
bool parse_value(struct text_parser *parser, char *text, uint64_t size, uint64_t *value);

/* Cuts KEY=VALUE in two and returns the value; NULL if there is no `=`. */
char *split_key(char *word);

/* event_line.c. EVENT_KIND_COUNT if the word names no event. */
enum event_kind event_kind_named(const char *word);
bool parse_event_line(struct text_parser *parser);

/* attributes.c: the words after an event's operands. */
bool parse_attributes(struct text_parser *parser);

/* declarations.c: the lines that are not events. */
bool is_declaration(const struct word_reader *reader);
bool parse_declaration(struct text_parser *parser);
