#include "tracer/source/reading/mentions.h"

#include "tracer/source/dwarf/index.h"

#define MAX_VANISHING_TOKENS   150
#define MAX_DEPTH              12
#define MAX_DECLARATION_TOKENS 300

enum { MENTIONS_ACCESS = 1, MENTIONS_FENCE = 2 };

static unsigned token_mentions(struct context *context, struct unit *unit,
                               const struct token *token, unsigned depth);

static unsigned macro_mentions(struct context *context, struct unit *unit, struct macro *macro,
                               unsigned depth)
{
    void *known;
    unsigned mentions = 0;

    if (g_hash_table_lookup_extended(context->macro_mentions, macro, NULL, &known))
        return GPOINTER_TO_UINT(known);
    g_hash_table_insert(context->macro_mentions, macro, NULL);
    const GArray *tokens = macro_tokens(context_macros(context, unit, PLATFORM_BUILT), macro);
    for (guint i = macro_body(tokens); i < tokens->len; i++)
        mentions |=
            token_mentions(context, unit, &g_array_index(tokens, struct token, i), depth + 1);
    g_hash_table_insert(context->macro_mentions, macro, GUINT_TO_POINTER(mentions));
    return mentions;
}

static unsigned token_mentions(struct context *context, struct unit *unit,
                               const struct token *token, unsigned depth)
{
    bool rust = unit->language == LANGUAGE_RUST;
    enum order order;

    if (token->kind != TOKEN_NAME || depth > MAX_DEPTH)
        return 0;
    const struct meaning *meaning = word_named(token->text, false, rust);
    if (meaning)
        return meaning->word.kind == SITE_FENCE ||
                       meaning->word.flags & (WORD_THEN_BARRIER | WORD_UNLESS_URCU)
                   ? MENTIONS_FENCE
                   : MENTIONS_ACCESS;
    if (!rust && token_in(token, "asm __asm __asm__"))
        return MENTIONS_FENCE;
    unsigned mentions = token_in(token, "volatile _Atomic") ||
                                order_named(token->text, rust, &order) ||
                                unit_qualifiers_named(unit, token->text)
                            ? MENTIONS_ACCESS
                            : 0;
    for (const GSList *each =
             macros_named(context_macros(context, unit, PLATFORM_BUILT), token->text);
         each; each = each->next)
        mentions |= macro_mentions(context, unit, each->data, depth);
    return mentions;
}

bool token_mentions_fence(struct context *context, struct unit *unit, const struct token *token)
{
    return token_mentions(context, unit, token, 0) & MENTIONS_FENCE;
}

static bool line_mentions(struct context *context, struct unit *unit, struct position position)
{
    enum file_role role = context_role(context, position.file);

    if (role == FILE_ATOMICS)
        return true;
    /* What else the C++ library orders, it orders with a locked instruction or a call. */
    if (role == FILE_LIBRARY && strstr(position.file, "/c++/"))
        return false;
    const struct lexed *lexed = context_lexed(context, position.file);
    if (!lexed)
        return role == FILE_USER ? unit->language != LANGUAGE_RUST : false;
    struct span line = lexed_line(lexed, position.line);
    for (uint32_t at = line.first; at < line.end; at++)
        if (token_mentions(context, unit, &lexed->tokens[at], 0))
            return true;
    return false;
}

bool rows_mention_ordering(struct context *context, struct unit *unit, const GArray *rows)
{
    struct position previous = { 0 };

    for (guint i = 0; unit->language != LANGUAGE_OTHER && i < rows->len; i++) {
        struct position position = g_array_index(rows, struct row, i).position;
        if (!position.line || (position.file == previous.file && position.line == previous.line))
            continue;
        if (line_mentions(context, unit, position))
            return true;
        previous = position;
    }
    return false;
}

const struct region *routine_body(const struct routine *routine, const struct lexed *lexed)
{
    uint32_t first = lexed_line(lexed, routine->declared.line).first;

    for (uint32_t at = first; at < lexed->count && at - first < MAX_DECLARATION_TOKENS; at++) {
        const struct region *region = lexed_region_at(lexed, at);
        if (region->kind == REGION_FUNCTION && region->span.first == at)
            return lexed->tokens[region->head].line <= routine->declared.line ? region : NULL;
    }
    return NULL;
}

static bool callee_mentions_fence(struct context *context, const struct routine *caller,
                                  const struct token *name, unsigned depth)
{
    const struct lexed *lexed;

    if (depth == MAX_CALL_DEPTH || (caller->unit->marks_fences && !caller->unit->merges_fences) ||
        name->kind != TOKEN_NAME || !token_in(name + 1, "( !"))
        return false;
    const struct region *body = context_function_named(context, caller, name->text, &lexed);
    /* Only a short function can vanish. */
    if (body && body->span.end - body->span.first > MAX_VANISHING_TOKENS)
        return false;
    for (uint32_t at = body ? body->span.first : 0; body && at + 1 < body->span.end; at++)
        if (token_mentions_fence(context, caller->unit, &lexed->tokens[at]) ||
            callee_mentions_fence(context, caller, &lexed->tokens[at], depth + 1))
            return true;
    return false;
}

const GArray *routine_mentions(struct context *context, struct routine *routine,
                               const struct lexed *lexed)
{
    GArray *tokens = g_hash_table_lookup(context->routine_mentions, routine);

    if (tokens)
        return tokens;
    tokens = g_array_new(false, false, sizeof(struct mention));
    g_hash_table_insert(context->routine_mentions, routine, tokens);
    const struct region *body = routine_body(routine, lexed);
    for (uint32_t at = body ? body->span.first : 0; body && at + 1 < body->span.end; at++) {
        const struct token *token = &lexed->tokens[at];
        unsigned mentions = token_mentions(context, routine->unit, token, 0);
        struct mention mention = { at, mentions & MENTIONS_FENCE ||
                                           callee_mentions_fence(context, routine, token, 0) };
        if ((mentions || mention.fence) && lexed_enclosing(lexed, at, REGION_FUNCTION) == body)
            g_array_append_val(tokens, mention);
    }
    return tokens;
}
