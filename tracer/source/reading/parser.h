/* The reader of expressions. It knows no grammar beyond operands and their prefixes and suffixes,
 * and skips what it does not understand: it must get through any C, C++ or Rust, and only has to
 * say which objects a statement names, and with which types. */
#pragma once

#include "tracer/source/dwarf/types.h"
#include "tracer/source/reading/statement.h"

struct parser {
    struct setting setting;
    enum platform platform;
    const struct token *tokens;
    GArray *operations;
    unsigned nesting;
};

enum value_kind { VALUE_OTHER, VALUE_LOCAL, VALUE_MEMORY };

struct value {
    uint8_t kind;
    uint8_t target_qualifiers; /* of what it points to, where a cast or a bare name says so */
    struct type type;
    const char *name;
    uint64_t within_start, within_end;
    int64_t offset;
    uint32_t first, pivot, last; /* in the parser's tokens */
    bool is_address;             /* it is `&` of all the above */
};

/* Expands and reads tokens, appending to `operations`. Returns the expanded tokens. */
GArray *parse_tokens(const struct setting *setting, enum platform platform,
                     const struct token *tokens, uint32_t count, bool opens_first,
                     GArray *operations);

/* Reads a span. If that is one operand, it is returned and not yet used. */
struct value parse_span(struct parser *parser, struct span span);

/* Notes that the value is read. */
void value_use(struct parser *parser, const struct value *value);

struct value value_named(struct parser *parser, uint32_t at);
struct value value_target(struct parser *parser, struct value pointer);
struct value value_field(struct parser *parser, struct value record, uint32_t operator);
struct value value_element(struct parser *parser, struct value array, uint32_t bracket);

/* An access to the value, with the order that its type gives. */
struct operation value_operation(const struct parser *parser, const struct value *value,
                                 unsigned kind);

/* Reads the call whose name is at `name` and whose arguments open at `open`. `receiver` is NULL
 * unless it is a method's. */
void parse_call(struct parser *parser, const struct value *receiver, uint32_t first, uint32_t name,
                uint32_t open);

void parse_assembly(struct parser *parser, uint32_t keyword, uint32_t open);
