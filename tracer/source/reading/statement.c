#include "tracer/source/reading/parser.h"

#include "tracer/source/text/expand.h"

static bool is_word(const char *name)
{
    const struct meaning *meaning = word_named(name, false, false);

    return meaning && !(meaning->word.flags & WORD_NEEDS_ORDER);
}

GArray *parse_tokens(const struct setting *setting, enum platform platform,
                     const struct token *tokens, uint32_t count, bool opens_first,
                     GArray *operations)
{
    struct expansion expansion = { context_macros(setting->context, setting->unit, platform),
                                   platform, is_word, opens_first };
    GArray *expanded = expand_tokens(&expansion, tokens, count);
    struct parser parser = { *setting, platform, (const struct token *)expanded->data, operations,
                             0 };
    struct value value = parse_span(&parser, (struct span){ 0, expanded->len });

    value_use(&parser, &value);
    return expanded;
}

/* The body of a lambda belongs to another function. */
static GArray *own_tokens(const struct lexed *lexed, struct span span)
{
    GArray *tokens = g_array_sized_new(false, false, sizeof(struct token), span.end - span.first);

    for (uint32_t at = span.first; at < span.end; at++) {
        const struct region *region = lexed_region_at(lexed, at);
        if (region->kind == REGION_FUNCTION && region->span.first == at &&
            region->span.end < span.end && at > span.first)
            at = region->span.end - 1;
        else
            g_array_append_val(tokens, lexed->tokens[at]);
    }
    return tokens;
}

static GArray *new_operations(void)
{
    return g_array_new(false, false, sizeof(struct operation));
}

static bool has_compiler_barrier_of_macro(const struct lexed *lexed, const GArray *operations)
{
    for (guint i = 0; i < operations->len; i++) {
        const struct operation *operation = &g_array_index(operations, struct operation, i);
        if (operation->kind == SITE_FENCE && operation->ordering.fence == FENCE_COMPILER &&
            !token_is(&lexed->tokens[operation->pivot], operation->name))
            return true;
    }
    return false;
}

/* A macro that is a compiler barrier here often says in another branch of its #if what it stands
 * for on a weaker processor. */
static void add_weak_platform(const struct setting *setting, const GArray *tokens,
                              GArray *operations)
{
    g_autoptr(GArray) weak = new_operations();

    g_array_unref(parse_tokens(setting, PLATFORM_WEAK, (const struct token *)tokens->data,
                               tokens->len, false, weak));
    for (guint i = 0; i < operations->len; i++) {
        struct operation *own = &g_array_index(operations, struct operation, i);
        for (guint j = 0; j < weak->len; j++) {
            struct operation other = g_array_index(weak, struct operation, j);
            if (other.kind != own->kind || other.pivot != own->pivot || own->kind > SITE_FENCE)
                continue;
            /* No instruction stands for it here, so it must not count against a store buffer. */
            if (fence_is_full(other.ordering.fence))
                other.ordering.fence = FENCE_ACQ_REL;
            if (own->kind == SITE_FENCE)
                other.ordering.spelling =
                    context_keep(setting->context, setting->lexed->tokens[own->pivot].text);
            ordering_join(&own->ordering, &other.ordering);
        }
    }
}

struct statement *statement_read(const struct setting *setting, struct span span)
{
    struct statement *statement = g_new0(struct statement, 1);
    g_autoptr(GArray) tokens = own_tokens(setting->lexed, span);
    GArray *operations = new_operations();

    statement->lexed = setting->lexed;
    statement->span = span;
    statement->tokens = parse_tokens(setting, PLATFORM_BUILT, (const struct token *)tokens->data,
                                     tokens->len, false, operations);
    if (has_compiler_barrier_of_macro(setting->lexed, operations))
        add_weak_platform(setting, tokens, operations);
    statement->count = operations->len;
    statement->operations = (struct operation *)g_array_free(operations, false);
    return statement;
}

void statement_free(void *data)
{
    struct statement *statement = data;

    g_array_unref(statement->tokens);
    g_free(statement->operations);
    g_free(statement);
}

struct span statement_span_at(const struct lexed *lexed, struct position position, uint32_t token)
{
    struct span span = lexed_statement(lexed, token);

    if (!position.column) {
        uint32_t last = lexed_line(lexed, position.line).end - 1;
        span.end = MAX(last + 1, lexed_statement(lexed, last).end);
    }
    return span;
}

/* gcc points at a method's parenthesis, and at the start of an atomic object's name. */
static bool points_at(const struct statement *statement, const struct operation *operation,
                      uint32_t token)
{
    if (token == operation->pivot || (token == operation->first && operation_is_ordered(operation)))
        return true;
    return operation->name && token == operation->pivot + 1 &&
           token_is(&statement->lexed->tokens[token], "(");
}

enum closeness operation_closeness(const struct statement *statement,
                                   const struct operation *operation, uint32_t token)
{
    if (token == NO_TOKEN)
        return CLOSE_EXACT;
    if (points_at(statement, operation, token))
        return CLOSE_EXACT;
    /* What computes a call's arguments is often attributed to the call. */
    for (const struct operation *call = operation + 1;
         call < statement->operations + statement->count; call++)
        if (call->name && call->first <= operation->first && operation->last <= call->last &&
            points_at(statement, call, token))
            return CLOSE_EXACT;
    return operation->first <= token && token <= operation->last ? CLOSE_WITHIN : CLOSE_STATEMENT;
}
