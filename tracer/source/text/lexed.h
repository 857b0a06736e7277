/* A source file as tokens, with just enough structure to say what runs only conditionally. */
#pragma once

#include "tracer/source/text/tokens.h"

enum region_kind { REGION_FILE, REGION_FUNCTION, REGION_LOOP, REGION_BRANCH };

/* A function's body; a loop with its condition; or a part that may be skipped. */
struct region {
    struct span span;
    uint32_t parent;
    uint32_t head; /* where its `if`, its loop or its function's declaration begins */
    uint8_t kind;
    bool alternative; /* runs only if nothing between `head` and it did, as `else` does */
    const char *name; /* of a function, or NULL */
};

struct lexed {
    const char *path;
    bool rust;
    struct token *tokens; /* without directives, and without text that is for other platforms */
    uint32_t count;
    uint32_t *region_of;   /* the innermost region of each token */
    GArray *regions;       /* struct region; the first is the file */
    GArray *sections;      /* struct span: text that an undecided #if or #[cfg] may have left out */
    GHashTable *functions; /* name to region number; to 0 where several share the name */
    GStringChunk *strings;
};

struct lexed *lexed_new(const char *path, const char *text, bool rust);
void lexed_free(struct lexed *lexed);

/* The token at a position, or the nearest one on its line; NO_TOKEN if the line has none. */
uint32_t lexed_token_at(const struct lexed *lexed, uint32_t line, uint32_t column);

/* The tokens of one line. */
struct span lexed_line(const struct lexed *lexed, uint32_t line);

/* The statement around a token. A condition and the body that it guards are two. */
struct span lexed_statement(const struct lexed *lexed, uint32_t token);

/* The innermost undecided section that holds the token, or NULL. */
const struct span *lexed_section(const struct lexed *lexed, uint32_t token);

static inline bool span_holds(struct span span, uint32_t token)
{
    return span.first <= token && token < span.end;
}

static inline const struct region *lexed_region(const struct lexed *lexed, uint32_t number)
{
    return &g_array_index(lexed->regions, struct region, number);
}

static inline const struct region *lexed_region_at(const struct lexed *lexed, uint32_t token)
{
    return lexed_region(lexed, lexed->region_of[token]);
}

/* The innermost region of a kind around the token and within its function, or NULL. */
const struct region *lexed_enclosing(const struct lexed *lexed, uint32_t token,
                                     enum region_kind kind);

/* The body of the one function of that name, or NULL. */
const struct region *lexed_function_named(const struct lexed *lexed, const char *name);
