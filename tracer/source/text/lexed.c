#include "tracer/source/text/lexed.h"

#include "tracer/source/text/conditions.h"
#include "tracer/source/text/regions.h"

#define STRING_BLOCK_BYTES 16384
#define MAX_STATEMENT      2000

/* An #if that is being read. */
struct open_section {
    uint32_t first;
    bool undecided;
};

struct lexer {
    struct lexed *lexed;
    GArray *tokens, *conditions, *open;
};

static int bracket_balance(const GArray *tokens, uint32_t first)
{
    int balance = 0;

    for (uint32_t i = first; i < tokens->len; i++) {
        const struct token *token = &g_array_index(tokens, struct token, i);
        balance += token_opens(token) - token_closes(token);
    }
    return balance;
}

/* Branches that each open or close the same bracket would do so twice. All but the last lose
 * theirs; the other tokens stay, since any branch may be the one that was compiled. */
static void neutralise_brackets(GArray *tokens, uint32_t first)
{
    int balance = bracket_balance(tokens, first);

    for (uint32_t i = tokens->len; balance && i-- > first;) {
        struct token *token = &g_array_index(tokens, struct token, i);
        if (balance > 0 ? token_opens(token) : token_closes(token)) {
            token->text = ";";
            balance += balance > 0 ? -1 : 1;
        }
    }
}

static void take_directive(struct lexer *lexer, const struct token *directive, size_t length)
{
    enum branch_step step =
        conditions_apply(lexer->conditions, directive, length, lexer->lexed->strings);
    enum truth live = conditions_live(lexer->conditions, PLATFORM_BUILT);

    if (step == BRANCH_NEXT || step == BRANCH_CLOSE) {
        struct open_section open =
            g_array_index(lexer->open, struct open_section, lexer->open->len - 1);
        struct span section = { open.first, lexer->tokens->len };
        g_array_set_size(lexer->open, lexer->open->len - 1);
        if (open.undecided && section.first < section.end)
            g_array_append_val(lexer->lexed->sections, section);
        if (step == BRANCH_NEXT && live != TRUTH_NO)
            neutralise_brackets(lexer->tokens, open.first);
    }
    if (step == BRANCH_OPEN || step == BRANCH_NEXT) {
        struct open_section open = { lexer->tokens->len, live == TRUTH_MAYBE };
        g_array_append_val(lexer->open, open);
    }
}

struct lexed *lexed_new(const char *path, const char *text, bool rust)
{
    struct lexed *lexed = g_new0(struct lexed, 1);
    g_autoptr(GArray) conditions = g_array_new(false, false, sizeof(struct condition));
    g_autoptr(GArray) open = g_array_new(false, false, sizeof(struct open_section));
    struct lexer lexer = { lexed, g_array_new(false, false, sizeof(struct token)), conditions,
                           open };
    struct scanner scanner = scanner_of(text, rust, !rust);
    struct token token;

    lexed->path = path;
    lexed->rust = rust;
    lexed->strings = g_string_chunk_new(STRING_BLOCK_BYTES);
    lexed->sections = g_array_new(false, false, sizeof(struct span));
    for (size_t length; (length = scan_token(&scanner, &token));) {
        if (token.kind == TOKEN_DIRECTIVE) {
            take_directive(&lexer, &token, length);
        } else if (conditions_live(conditions, PLATFORM_BUILT) != TRUTH_NO) {
            token.text = g_string_chunk_insert_len(lexed->strings, token.text, length);
            token.origin = lexer.tokens->len;
            g_array_append_val(lexer.tokens, token);
        }
    }
    pair_brackets(lexer.tokens);
    lexed->count = lexer.tokens->len;
    lexed->tokens = (struct token *)g_array_free(lexer.tokens, false);
    regions_find(lexed);
    return lexed;
}

void lexed_free(struct lexed *lexed)
{
    if (!lexed)
        return;
    g_free(lexed->tokens);
    g_free(lexed->region_of);
    g_array_unref(lexed->regions);
    g_array_unref(lexed->sections);
    g_hash_table_unref(lexed->functions);
    g_string_chunk_free(lexed->strings);
    g_free(lexed);
}

/* How many tokens begin at or before the position. */
static uint32_t tokens_up_to(const struct lexed *lexed, uint32_t line, uint32_t column)
{
    uint32_t low = 0, high = lexed->count;

    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        const struct token *token = &lexed->tokens[middle];
        if (token->line < line || (token->line == line && token->column <= column))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct span lexed_line(const struct lexed *lexed, uint32_t line)
{
    return (struct span){ tokens_up_to(lexed, line, 0), tokens_up_to(lexed, line, UINT32_MAX) };
}

uint32_t lexed_token_at(const struct lexed *lexed, uint32_t line, uint32_t column)
{
    uint32_t next = tokens_up_to(lexed, line, column);

    if (next && lexed->tokens[next - 1].line == line)
        return next - 1;
    return next < lexed->count && lexed->tokens[next].line == line ? next : NO_TOKEN;
}

static bool ends_statement(const struct lexed *lexed, uint32_t at, uint32_t region)
{
    const struct token *token = &lexed->tokens[at];

    return lexed->region_of[at] != region ||
           (token->kind == TOKEN_MARK && strchr(";{}", token->text[0]));
}

struct span lexed_statement(const struct lexed *lexed, uint32_t token)
{
    const struct token *tokens = lexed->tokens;
    uint32_t region = lexed->region_of[token];
    struct span span = { token, token };

    if (token_closes(&tokens[token]) && !token_is(&tokens[token], "}") &&
        tokens[token].partner != NO_TOKEN)
        span.first = tokens[token].partner;
    while (span.first && token - span.first < MAX_STATEMENT &&
           !ends_statement(lexed, span.first - 1, region)) {
        span.first--;
        span.first = MIN(span.first, tokens[span.first].partner);
    }
    while (span.end < lexed->count && span.end - token < MAX_STATEMENT &&
           !ends_statement(lexed, span.end, region))
        span.end = token_skip(tokens, span.end);
    return span;
}

const struct span *lexed_section(const struct lexed *lexed, uint32_t token)
{
    const struct span *innermost = NULL;

    for (guint i = 0; i < lexed->sections->len; i++) {
        const struct span *section = &g_array_index(lexed->sections, struct span, i);
        if (span_holds(*section, token) && (!innermost || section->first > innermost->first))
            innermost = section;
    }
    return innermost;
}

const struct region *lexed_enclosing(const struct lexed *lexed, uint32_t token,
                                     enum region_kind kind)
{
    const struct region *region = lexed_region_at(lexed, token);

    while (region->kind != kind && region->kind > REGION_FUNCTION)
        region = lexed_region(lexed, region->parent);
    return region->kind == kind ? region : NULL;
}

const struct region *lexed_function_named(const struct lexed *lexed, const char *name)
{
    uint32_t number = GPOINTER_TO_UINT(g_hash_table_lookup(lexed->functions, name));

    return number ? lexed_region(lexed, number) : NULL;
}
