/* Finds functions, loops and branches from keywords and brackets alone. A real parser would need
 * every header and the compiler's command line, and would give up where this merely sees less. */
#include "tracer/source/text/regions.h"

#define MAX_CHAIN 200

struct finder {
    struct lexed *lexed;
    const struct token *tokens;
    uint32_t count;
};

static bool is_at(const struct finder *finder, uint32_t at, const char *text)
{
    return at < finder->count && token_is(&finder->tokens[at], text);
}

static uint32_t skip(const struct finder *finder, uint32_t at)
{
    return at < finder->count ? token_skip(finder->tokens, at) : finder->count;
}

/* The first of `marks` outside brackets, or the bracket that closes what `at` is in. */
static uint32_t find(const struct finder *finder, uint32_t at, const char *marks)
{
    while (at < finder->count && !token_in(&finder->tokens[at], marks) &&
           !token_closes(&finder->tokens[at]))
        at = skip(finder, at);
    return at;
}

static void add(struct finder *finder, struct region region)
{
    if (region.span.first < region.span.end && region.span.end <= finder->count)
        g_array_append_val(finder->lexed->regions, region);
}

static void add_branch(struct finder *finder, uint32_t head, uint32_t first, uint32_t end,
                       bool alternative)
{
    add(finder,
        (struct region){
            { first, end }, .head = head, .kind = REGION_BRANCH, .alternative = alternative });
}

static void add_loop(struct finder *finder, uint32_t head, uint32_t end)
{
    add(finder, (struct region){ { head, end }, .head = head, .kind = REGION_LOOP });
}

/* Where the body of the `if`, loop or `switch` at `keyword` begins. */
static uint32_t body_of(const struct finder *finder, uint32_t keyword)
{
    if (finder->lexed->rust)
        return find(finder, keyword + 1, "{ ; =>");
    return skip(finder, keyword + 1 + is_at(finder, keyword + 1, "constexpr"));
}

static uint32_t statement_end(const struct finder *finder, uint32_t at, int depth)
{
    if (at >= finder->count || depth > MAX_CHAIN)
        return MIN(at, finder->count);
    if (is_at(finder, at, "{"))
        return skip(finder, at);
    if (is_at(finder, at, "do"))
        return find(finder, statement_end(finder, at + 1, depth + 1), ";");
    if (!token_in(&finder->tokens[at], "if while for switch")) {
        uint32_t end = find(finder, at, "; {");
        return is_at(finder, end, ";") || is_at(finder, end, "{") ? skip(finder, end) : end;
    }
    uint32_t end = statement_end(finder, body_of(finder, at), depth + 1);
    if (is_at(finder, at, "if") && is_at(finder, end, "else"))
        return statement_end(finder, end + 1, depth + 1);
    return end;
}

static void add_if(struct finder *finder, uint32_t keyword)
{
    uint32_t body = body_of(finder, keyword), end = statement_end(finder, body, 0);

    if (finder->lexed->rust && !is_at(finder, body, "{"))
        return;
    add_branch(finder, keyword, body, end, false);
    if (is_at(finder, end, "else"))
        add_branch(finder, keyword, end + 1, statement_end(finder, end + 1, 0), true);
}

static void add_while(struct finder *finder, uint32_t keyword)
{
    uint32_t body = body_of(finder, keyword), end = statement_end(finder, body, 0);

    add_loop(finder, keyword, end);
    if (!is_at(finder, keyword, "loop"))
        add_branch(finder, keyword, body, end, false);
}

/* Returns the `while` that ends it. */
static uint32_t add_do(struct finder *finder, uint32_t keyword)
{
    uint32_t tail = statement_end(finder, keyword + 1, 0);

    if (!is_at(finder, tail + 2, "0") && !is_at(finder, tail + 2, "false"))
        add_loop(finder, keyword, skip(finder, tail + 1));
    return tail;
}

static uint32_t open_bracket_before(const struct finder *finder, uint32_t at)
{
    while (at && !token_opens(&finder->tokens[at - 1]))
        at = MIN(at - 1, finder->tokens[at - 1].partner);
    return at ? at - 1 : 0;
}

static void add_arm(struct finder *finder, uint32_t arrow)
{
    uint32_t first = arrow + 1;
    uint32_t end = is_at(finder, first, "{") ? skip(finder, first) : find(finder, first, ",");

    add_branch(finder, open_bracket_before(finder, arrow), first, end, true);
}

/* Where the declaration or statement that leads up to a brace begins. */
static uint32_t head_of(const struct finder *finder, uint32_t brace)
{
    uint32_t at = brace;

    while (at && brace - at < MAX_CHAIN) {
        const struct token *previous = &finder->tokens[at - 1];
        bool initialiser = token_is(previous, "}") && token_in(&finder->tokens[at], ", {");
        if (!initialiser && (token_opens(previous) || token_in(previous, "; }")))
            break;
        at = MIN(at - 1, previous->partner);
    }
    return at;
}

static void add_function(struct finder *finder, uint32_t head, uint32_t brace, const char *name)
{
    add(finder,
        (struct region){
            { brace, skip(finder, brace) }, .head = head, .kind = REGION_FUNCTION, .name = name });
}

/* A brace after parameters opens a function or a lambda. Inside a function, it is the body of a
 * macro that loops, which nest_regions() sets right. */
static void add_c_brace(struct finder *finder, uint32_t brace)
{
    const struct token *tokens = finder->tokens;
    uint32_t head = head_of(finder, brace);

    if (!brace ||
        (tokens[brace - 1].kind == TOKEN_NAME &&
         !token_in(&tokens[brace - 1], "const noexcept override final mutable volatile") &&
         find(finder, head, "-> {") == brace && !g_ascii_isupper(tokens[brace - 1].text[0])))
        return;
    for (uint32_t at = head; at < brace; at = skip(finder, at)) {
        if (token_in(&tokens[at], "if while for switch else do catch namespace"))
            return;
        if (token_is(&tokens[at], "[") &&
            (is_at(finder, skip(finder, at), "(") || skip(finder, at) == brace) &&
            (at == head || tokens[at - 1].kind != TOKEN_NAME ||
             token_is(&tokens[at - 1], "return"))) {
            add_function(finder, at, brace, NULL);
            return;
        }
        if (!is_at(finder, at + 1, "(") || token_in(&tokens[at], "__attribute__ alignas decltype"))
            continue;
        if (tokens[at].kind == TOKEN_NAME ? !token_is(&tokens[at], "return")
                                          : find(finder, head, "operator {") < at) {
            add_function(finder, head, brace, tokens[at].text);
            return;
        }
    }
}

/* #[cfg(...)] may have removed the statement after it. */
static void add_cfg(struct finder *finder, uint32_t hash)
{
    uint32_t first = skip(finder, hash + 1);
    struct span section = { first, statement_end(finder, first, 0) };

    if (is_at(finder, hash + 1, "[") && is_at(finder, hash + 2, "cfg"))
        g_array_append_val(finder->lexed->sections, section);
}

static void visit_rust(struct finder *finder, uint32_t at)
{
    const struct token *token = &finder->tokens[at];
    bool macro = token_is(token, "macro_rules");

    if (token_is(token, "fn") || macro) {
        uint32_t brace = find(finder, at, "{ ;");
        if (is_at(finder, brace, "{") && at + 1 + macro < brace)
            add_function(finder, at, brace, finder->tokens[at + 1 + macro].text);
    } else if (token_in(token, "| ||") && is_at(finder, at + 1, "{")) {
        add_function(finder, at, at + 1, NULL);
    } else if (token_is(token, "if")) {
        add_if(finder, at);
        if (is_at(finder, at + 1, "cfg")) {
            struct span section = { body_of(finder, at), statement_end(finder, at, 0) };
            g_array_append_val(finder->lexed->sections, section);
        }
    } else if (token_in(token, "while loop") ||
               (token_is(token, "for") && is_at(finder, find(finder, at, "in {"), "in"))) {
        add_while(finder, at);
    } else if (token_is(token, "=>")) {
        add_arm(finder, at);
    } else if (token_is(token, "#")) {
        add_cfg(finder, at);
    }
}

static void visit_c(struct finder *finder, uint32_t at, GHashTable *do_tails)
{
    const struct token *token = &finder->tokens[at];

    if (token_is(token, "if"))
        add_if(finder, at);
    else if (token_is(token, "do"))
        g_hash_table_add(do_tails, GUINT_TO_POINTER(add_do(finder, at)));
    else if (token_is(token, "for") ||
             (token_is(token, "while") && !g_hash_table_contains(do_tails, GUINT_TO_POINTER(at))))
        add_while(finder, at);
    else if (token_is(token, "case") || (token_is(token, "default") && is_at(finder, at + 1, ":")))
        add_branch(finder, at, at, find(finder, at + 1, "case default"), false);
    else if (token_is(token, "{"))
        add_c_brace(finder, at);
}

static int compare_regions(const void *left, const void *right)
{
    const struct region *a = left, *b = right;

    if (a->span.first != b->span.first)
        return a->span.first < b->span.first ? -1 : 1;
    if (a->span.end != b->span.end)
        return a->span.end > b->span.end ? -1 : 1;
    /* `else while (...) ...` is a loop inside a branch. */
    return (a->kind == REGION_LOOP) - (b->kind == REGION_LOOP);
}

static void name_function(struct lexed *lexed, struct region *region, uint32_t number)
{
    if (!lexed->rust && region->parent && lexed->tokens[region->head].text == region->name) {
        region->kind = REGION_LOOP;
        return;
    }
    bool taken = g_hash_table_contains(lexed->functions, region->name);
    g_hash_table_insert(lexed->functions, (char *)region->name,
                        GUINT_TO_POINTER(taken ? 0 : number));
}

static void nest_regions(struct lexed *lexed)
{
    struct region *regions = (struct region *)lexed->regions->data;
    uint32_t current = 0, next = 1;

    for (uint32_t at = 0; at < lexed->count; at++) {
        while (current && at >= regions[current].span.end)
            current = regions[current].parent;
        for (; next < lexed->regions->len && regions[next].span.first == at; next++) {
            regions[next].parent = current;
            current = next;
            if (regions[next].name)
                name_function(lexed, &regions[next], next);
        }
        lexed->region_of[at] = current;
    }
}

void regions_find(struct lexed *lexed)
{
    struct finder finder = { lexed, lexed->tokens, lexed->count };
    g_autoptr(GHashTable) do_tails = g_hash_table_new(NULL, NULL);
    struct region file = { .span = { 0, lexed->count }, .kind = REGION_FILE };

    lexed->regions = g_array_new(false, false, sizeof(struct region));
    lexed->functions = g_hash_table_new(g_str_hash, g_str_equal);
    lexed->region_of = g_new(uint32_t, lexed->count);
    for (uint32_t at = 0; at < lexed->count; at++) {
        if (lexed->rust)
            visit_rust(&finder, at);
        else
            visit_c(&finder, at, do_tails);
    }
    g_array_sort(lexed->regions, compare_regions);
    g_array_prepend_val(lexed->regions, file);
    nest_regions(lexed);
}
