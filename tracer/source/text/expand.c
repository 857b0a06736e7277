#include "tracer/source/text/expand.h"

#define MAX_DEPTH     24
#define MAX_ARGUMENTS 32
#define MAX_WORK      50000 /* names looked at for one statement */

struct expander {
    const struct expansion *expansion;
    const char *active[MAX_DEPTH];
    size_t depth, work;
};

/* One use of a macro. */
struct use {
    const struct token *name;
    uint32_t length; /* with its parentheses, if it has any */
    struct span arguments[MAX_ARGUMENTS];
    size_t argument_count;
};

static void expand(struct expander *expander, const struct token *tokens, uint32_t count,
                   GArray *out, bool opens_first);

static GArray *new_tokens(void)
{
    return g_array_new(false, false, sizeof(struct token));
}

static struct use read_use(const struct token *name, uint32_t available)
{
    struct use use = { .name = name, .length = 1 };
    uint32_t first = 2;
    int depth = 0;

    if (available < 2 || !token_is(&name[1], "("))
        return use;
    for (uint32_t i = 1; i < available; i++) {
        depth += token_is(&name[i], "(") - token_is(&name[i], ")");
        if ((!depth || (depth == 1 && token_is(&name[i], ","))) &&
            use.argument_count < MAX_ARGUMENTS) {
            use.arguments[use.argument_count++] = (struct span){ first, i };
            first = i + 1;
        }
        if (!depth) {
            use.length = i + 1;
            break;
        }
    }
    return use;
}

/* The tokens of the use that a name in the body stands for. */
static bool argument_for(const GArray *macro, const struct token *name, const struct use *use,
                         struct span *argument)
{
    const struct token *tokens = (const struct token *)macro->data;
    uint32_t close = macro_body(macro) - 1;
    size_t number = 0;

    for (uint32_t i = 2; i < close; i++) {
        number += token_is(&tokens[i], ",");
        bool dots = token_is(&tokens[i], "...");
        if (name->kind != TOKEN_NAME || !token_is(name, dots ? "__VA_ARGS__" : tokens[i].text))
            continue;
        *argument = number < use->argument_count ? use->arguments[number] : (struct span){ 0, 0 };
        if (argument->first && (dots || token_is(&tokens[i + 1], "...")))
            argument->end = use->length - 1;
        return true;
    }
    return false;
}

static void paste(struct expander *expander, GArray *out, guint at)
{
    if (!at || at >= out->len)
        return;
    struct token *left = &g_array_index(out, struct token, at - 1);
    if (left[0].kind != TOKEN_NAME || left[1].kind > TOKEN_NUMBER)
        return;
    g_autofree char *joined = g_strconcat(left[0].text, left[1].text, NULL);
    left->text = g_string_chunk_insert_const(macro_strings(expander->expansion->macros), joined);
    g_array_remove_index(out, at);
}

static void substitute(struct expander *expander, const GArray *macro, const struct use *use,
                       uint8_t flags, GArray *out)
{
    const struct token *body = (const struct token *)macro->data;

    for (uint32_t i = macro_body(macro); i < macro->len; i++) {
        bool pasted = token_is(&body[i - 1], "##"),
             pastes = i + 1 < macro->len && token_is(&body[i + 1], "##");
        guint start = out->len;
        struct token token = body[i];
        struct span argument;

        token.flags |= flags;
        if (token_is(&token, "#"))
            i++;
        else if (token_is(&token, "##"))
            continue;
        else if (!argument_for(macro, &token, use, &argument))
            g_array_append_val(out, token);
        else if (pasted || pastes)
            g_array_append_vals(out, use->name + argument.first, argument.end - argument.first);
        else
            expand(expander, use->name + argument.first, argument.end - argument.first, out, false);
        if (pasted)
            paste(expander, out, start);
    }
    if (macro_body(macro) == 1)
        g_array_append_vals(out, use->name + 1, use->length - 1);
}

static void expand_macro(struct expander *expander, const GArray *macro, const struct use *use,
                         uint8_t flags, GArray *out)
{
    g_autoptr(GArray) replaced = new_tokens();

    substitute(expander, macro, use, flags, replaced);
    for (guint i = 0; i < replaced->len; i++) {
        struct token *token = &g_array_index(replaced, struct token, i);
        token->origin = use->name->origin;
        token->line = use->name->line;
    }
    expander->active[expander->depth++] = use->name->text;
    expand(expander, (const struct token *)replaced->data, replaced->len, out, false);
    expander->depth--;
}

/* A macro without parameters matters if it renames a function, holds code or names an object. */
static bool applies(const GArray *macro, const struct use *use)
{
    const struct token *tokens = (const struct token *)macro->data;

    if (macro_body(macro) > 1 || use->length > 1)
        return use->length > 1;
    for (guint i = 1; i < macro->len; i++)
        if (token_in(&tokens[i], "volatile __volatile__ _Atomic -> .") ||
            (i > 1 && token_is(&tokens[i], "(") && tokens[i - 1].kind == TOKEN_NAME))
            return true;
    return false;
}

static gboolean same_tokens(const void *left, const void *right)
{
    const GArray *a = left, *b = right;

    for (guint i = 0; a->len == b->len && i < a->len; i++)
        if (!token_is(&g_array_index(a, struct token, i), g_array_index(b, struct token, i).text))
            return false;
    return a->len == b->len;
}

/* Whether there is one that is not the fallback of an `#ifndef NAME`. */
static bool has_own_definition(const GSList *macros, enum platform platform)
{
    for (; macros; macros = macros->next) {
        const struct macro *macro = macros->data;
        if (macro->live[platform] != TRUTH_NO && !macro->overridable)
            return true;
    }
    return false;
}

/* The distinct definitions that the platform allows. Sets `any` if one of them applies. */
static GPtrArray *definitions_for(const struct expansion *expansion, const GSList *macros,
                                  const struct use *use, bool *any)
{
    GPtrArray *definitions = g_ptr_array_new();
    bool overridden = has_own_definition(macros, expansion->platform);

    for (; macros; macros = macros->next) {
        struct macro *macro = macros->data;
        if (macro->live[expansion->platform] == TRUTH_NO || (overridden && macro->overridable))
            continue;
        const GArray *tokens = macro_tokens(expansion->macros, macro);
        *any |= applies(tokens, use);
        if (!g_ptr_array_find_with_equal_func(definitions, tokens, same_tokens, NULL))
            g_ptr_array_add(definitions, (void *)tokens);
    }
    return definitions;
}

static void append_mark(GArray *out, const struct token *like, const char *text)
{
    struct token mark = *like;

    mark.text = text;
    mark.kind = TOKEN_MARK;
    g_array_append_val(out, mark);
}

static bool is_active(const struct expander *expander, const struct token *name)
{
    for (size_t i = 0; i < expander->depth; i++)
        if (token_is(name, expander->active[i]))
            return true;
    return expander->depth == MAX_DEPTH;
}

/* Returns how many tokens the macro took up, or 0 if `name` is not to be expanded. */
static uint32_t expand_name(struct expander *expander, const struct token *name, uint32_t available,
                            GArray *out, bool forced)
{
    const struct expansion *expansion = expander->expansion;
    const GSList *macros = macros_named(expansion->macros, name->text);
    bool any = false;

    if (!macros || is_active(expander, name) || (!forced && expansion->keeps(name->text)))
        return 0;
    struct use use = read_use(name, available);
    g_autoptr(GPtrArray) definitions = definitions_for(expansion, macros, &use, &any);
    if (!any)
        return 0;
    bool several = definitions->len > 1;
    uint8_t flags =
        TOKEN_FROM_MACRO | (name->flags & TOKEN_DOUBTFUL) | (several ? TOKEN_DOUBTFUL : 0);
    for (guint i = 0; i < definitions->len; i++) {
        if (several)
            append_mark(out, name, i ? "," : "(");
        expand_macro(expander, definitions->pdata[i], &use, flags, out);
    }
    if (several)
        append_mark(out, name, ")");
    return use.length;
}

static void expand(struct expander *expander, const struct token *tokens, uint32_t count,
                   GArray *out, bool opens_first)
{
    for (uint32_t i = 0; i < count;) {
        bool may = tokens[i].kind == TOKEN_NAME && ++expander->work < MAX_WORK;
        uint32_t taken =
            may ? expand_name(expander, &tokens[i], count - i, out, opens_first && !i) : 0;
        if (!taken)
            g_array_append_val(out, tokens[i]);
        i += MAX(taken, 1);
    }
}

GArray *expand_tokens(const struct expansion *expansion, const struct token *tokens, uint32_t count)
{
    struct expander expander = { .expansion = expansion };
    GArray *out = new_tokens();

    expand(&expander, tokens, count, out, expansion->opens_first);
    pair_brackets(out);
    return out;
}
