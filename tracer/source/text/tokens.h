/* Tokens of C, C++ and Rust. */
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

#define NO_TOKEN UINT32_MAX

enum token_kind { TOKEN_NAME, TOKEN_NUMBER, TOKEN_STRING, TOKEN_MARK, TOKEN_DIRECTIVE };

enum token_flag {
    TOKEN_SPACED = 1 << 0,     /* white space precedes it */
    TOKEN_FROM_MACRO = 1 << 1, /* stood in a macro's body */
    TOKEN_DOUBTFUL = 1 << 2,   /* in one of several definitions of the macro */
};

struct token {
    const char *text;
    uint32_t line;
    uint32_t partner; /* the matching bracket, or NO_TOKEN */
    uint32_t origin;  /* the file's token to which a compiler attributes it */
    uint16_t column;
    uint8_t kind;
    uint8_t flags;
};

struct scanner {
    const char *at, *line_start;
    uint32_t line;
    bool rust;
    bool directives; /* a line that begins with # is one token */
};

struct scanner scanner_of(const char *text, bool rust, bool directives);

/* Points the token's text into the scanned text and returns its length; 0 at the end. */
size_t scan_token(struct scanner *scanner, struct token *token);

/* The tokens of a directive or a macro definition, with their text copied to `strings`. */
GArray *tokenize(const char *text, size_t length, GStringChunk *strings);

/* Sets `partner` throughout. */
void pair_brackets(GArray *tokens);

static inline bool token_is(const struct token *token, const char *text)
{
    return token->text[0] == text[0] && strcmp(token->text, text) == 0;
}

/* Whether the token is one of the words in `list`, which are separated by spaces. */
bool token_in(const struct token *token, const char *list);

static inline bool token_opens(const struct token *token)
{
    return token->kind == TOKEN_MARK && strchr("([{", token->text[0]);
}

static inline bool token_closes(const struct token *token)
{
    return token->kind == TOKEN_MARK && strchr(")]}", token->text[0]);
}

/* A stretch of an array of tokens, [first, end). */
struct span {
    uint32_t first, end;
};

/* The token after `at`, or after the bracket that `at` opens. */
static inline uint32_t token_skip(const struct token *tokens, uint32_t at)
{
    uint32_t partner = tokens[at].partner;

    return partner != NO_TOKEN && partner > at ? partner + 1 : at + 1;
}

/* Cuts what the bracket at `open` holds at its commas. Returns how many parts there are, and
 * stores the first `most`. */
size_t split_arguments(const struct token *tokens, uint32_t open, struct span *parts, size_t most);

/* The token after the template arguments that open at `at`, or `at` if they are a comparison. */
uint32_t skip_angles(const struct token *tokens, uint32_t at, uint32_t end);
