/* Calls in the text: words of the vocabulary, inline assembly, and everything else. */
#include "tracer/source/reading/orders.h"
#include "tracer/source/reading/parser.h"

#define MAX_ARGUMENTS          12
#define MAX_REDEFINITION_DEPTH 4

struct call {
    const struct value *receiver;
    uint32_t first, name, open;
    struct span arguments[MAX_ARGUMENTS];
    size_t count;
};

static void append(struct parser *parser, struct operation operation, const struct call *call)
{
    const struct token *tokens = parser->tokens;

    operation.name = tokens[call->name].text;
    operation.doubtful = tokens[call->name].flags & TOKEN_DOUBTFUL;
    operation.first = tokens[call->first].origin;
    operation.pivot = tokens[call->name].origin;
    operation.last = tokens[tokens[call->open].partner].origin;
    operation.arguments = call->open;
    g_array_append_val(parser->operations, operation);
}

/* Reads the arguments, and returns the one that is `wanted` unused. */
static struct value parse_arguments(struct parser *parser, const struct call *call, size_t wanted)
{
    struct value result = { .first = call->name, .pivot = call->name, .last = call->name };

    for (size_t i = 0; i < call->count; i++) {
        struct value value = parse_span(parser, call->arguments[i]);
        if (i == wanted)
            result = value;
        else
            value_use(parser, &value);
    }
    return result;
}

static void parse_other_call(struct parser *parser, const struct call *call)
{
    struct value first = parse_arguments(parser, call, 0);
    const char *object = call->receiver ? call->receiver->name : first.name;

    value_use(parser, &first);
    append(parser,
           (struct operation){ .kind = OPERATION_CALL,
                               .expression =
                                   object ? context_keep(parser->setting.context, object) : NULL },
           call);
}

/* Returns false if the word needs an order and has none. */
static bool read_orders(const struct parser *parser, const struct call *call,
                        const struct word *word, struct ordering *ordering)
{
    if (!(word->flags & WORD_TAKES_ORDER) || call->count <= word->operands)
        return !(word->flags & WORD_NEEDS_ORDER);
    struct order_reading success =
        read_order(&parser->setting, parser->tokens, call->arguments[word->operands]);
    ordering_set(ordering, success.order);
    ordering->origin = success.origin;
    ordering->borrows = success.borrows;
    if (word->kind == SITE_CAS && call->count > word->operands + 1u) {
        struct order_reading failure =
            read_order(&parser->setting, parser->tokens, call->arguments[word->operands + 1]);
        ordering->failure = failure.origin < ORIGIN_NO_DEBUG_INFO ? failure.order : ORDER_SEQ_CST;
    }
    if (!ordering_known(ordering))
        ordering_doubt(ordering, word->kind, ordering->origin);
    return success.is_order || !(word->flags & WORD_NEEDS_ORDER);
}

/* What the program's own definition of a word does. */
static GArray *definition_of(const struct parser *parser, const struct call *call)
{
    GArray *operations = g_array_new(false, false, sizeof(struct operation));
    const struct token *name = &parser->tokens[call->name];
    struct setting setting = parser->setting;

    if (++setting.depth < MAX_REDEFINITION_DEPTH &&
        macros_named(context_macros(setting.context, setting.unit, parser->platform), name->text))
        g_array_unref(parse_tokens(&setting, parser->platform, name,
                                   parser->tokens[call->open].partner + 1 - call->name, true,
                                   operations));
    return operations;
}

static bool uses_urcu(const GArray *operations)
{
    for (guint i = 0; i < operations->len; i++)
        if (g_array_index(operations, struct operation, i).ordering.dialect == DIALECT_URCU)
            return true;
    return false;
}

/* Returns true if the definition replaces the word. */
static bool apply_definition(struct parser *parser, const struct call *call,
                             const struct word *word, struct ordering *ordering)
{
    g_autoptr(GArray) inner = definition_of(parser, call);
    bool replaces = word->flags & WORD_UNLESS_URCU && uses_urcu(inner);
    const char *spelling = ordering->spelling;

    for (guint i = 0; i < inner->len; i++) {
        struct operation *operation = &g_array_index(inner, struct operation, i);
        bool same = operation->kind == word->kind && operation->name;
        if (same)
            operation->ordering.spelling = spelling;
        operation->arguments = call->open;
        operation->doubtful &= !replaces;
        if (replaces)
            g_array_append_val(parser->operations, *operation);
        else if (same && operation->pivot == parser->tokens[call->name].origin &&
                 !operation->visible)
            ordering_join(ordering, &operation->ordering);
    }
    return replaces;
}

static bool is_visible(const struct parser *parser, const struct call *call,
                       const struct word *word, const struct ordering *ordering)
{
    if (fence_is_full(ordering->fence) && !(word->flags & WORD_REDEFINED))
        return ordering_known(ordering);
    g_autoptr(GArray) inner = definition_of(parser, call);
    bool visible = false;
    for (guint i = 0; i < inner->len; i++) {
        const struct operation *operation = &g_array_index(inner, struct operation, i);
        if (operation->kind == SITE_FENCE && !operation->visible)
            return false;
        visible |= operation->visible;
    }
    return visible;
}

static struct operation parse_object(struct parser *parser, const struct call *call,
                                     const struct word *word)
{
    struct call operands = *call;

    if (word->flags & WORD_TAKES_ORDER && word->kind != SITE_CAS)
        operands.count = MIN(call->count, word->operands);
    struct value object =
        parse_arguments(parser, &operands,
                        call->receiver ? MAX_ARGUMENTS : (word->flags & WORD_OBJECT_SECOND) != 0);

    if (word->kind == SITE_FENCE)
        return (struct operation){ .kind = SITE_FENCE };
    if (call->receiver)
        object = *call->receiver;
    else if (!(word->flags & WORD_BY_NAME))
        object = value_target(parser, object);
    return value_operation(parser, &object, word->kind);
}

static bool parse_word(struct parser *parser, const struct call *call,
                       const struct meaning *meaning)
{
    const struct token *name = &parser->tokens[call->name];
    const struct word *word = &meaning->word;
    struct ordering ordering =
        ordering_of_word(meaning, context_keep(parser->setting.context, name->text),
                         name->flags & TOKEN_FROM_MACRO ? ORIGIN_MACRO : ORIGIN_SOURCE);
    bool takes_nothing = word->kind == SITE_FENCE && meaning->word.flags & WORD_REDEFINED;

    if ((takes_nothing && call->count) || !read_orders(parser, call, word, &ordering))
        return false;
    if (meaning->dialect == DIALECT_C11 && parser->setting.unit->language == LANGUAGE_CXX)
        ordering.dialect = DIALECT_CXX;
    if (ordering.origin == ORIGIN_SOURCE && name->flags & TOKEN_FROM_MACRO)
        ordering.origin = ORIGIN_MACRO;
    if (word->flags & WORD_REDEFINED && apply_definition(parser, call, word, &ordering))
        return true;
    struct operation operation = parse_object(parser, call, word);
    operation.ordering = ordering;
    operation.visible = word->kind == SITE_FENCE && is_visible(parser, call, word, &ordering);
    append(parser, operation, call);
    if (word->flags & WORD_THEN_BARRIER) {
        ordering.fence = FENCE_MB;
        append(parser, (struct operation){ .kind = SITE_FENCE, .ordering = ordering }, call);
    }
    return true;
}

void parse_call(struct parser *parser, const struct value *receiver, uint32_t first, uint32_t name,
                uint32_t open)
{
    struct call call = { receiver, first, name, open, { { 0 } }, 0 };
    const struct meaning *meaning =
        word_named(parser->tokens[name].text, receiver, parser->setting.lexed->rust);

    call.count = split_arguments(parser->tokens, open, call.arguments, MAX_ARGUMENTS);
    if (call.count > MAX_ARGUMENTS) {
        call.count = MAX_ARGUMENTS;
        call.arguments[MAX_ARGUMENTS - 1].end = parser->tokens[open].partner;
    }
    if (!meaning || !parse_word(parser, &call, meaning))
        parse_other_call(parser, &call);
}

static bool assembly_fence(const char *template, bool clobbers, struct operation *operation)
{
    for (const struct assembly_word *word = assembly_words; word->text; word++) {
        if (strstr(template, word->text)) {
            operation->ordering.fence = word->fence;
            operation->visible = word->native;
            return true;
        }
    }
    operation->ordering.fence = FENCE_COMPILER;
    return clobbers && !template[strspn(template, "\" ")];
}

void parse_assembly(struct parser *parser, uint32_t keyword, uint32_t open)
{
    const struct token *tokens = parser->tokens;
    struct call call = { .first = keyword, .name = keyword, .open = open };
    struct operation operation = { .kind = SITE_FENCE, .ordering.origin = ORIGIN_SOURCE };
    g_autoptr(GString) template = g_string_new(NULL);
    bool clobbers = false;
    uint32_t at = open + 1;

    for (; at < tokens[open].partner && tokens[at].kind != TOKEN_MARK; at++)
        g_string_append(template, tokens[at].text);
    for (; at < tokens[open].partner; at++)
        clobbers |= token_is(&tokens[at], "\"memory\"");
    if (assembly_fence(template->str, clobbers, &operation)) {
        append(parser, operation, &call);
        return;
    }
    /* The compiler neither splits nor repeats an access that is written in assembly. */
    ordering_set(&operation.ordering, ORDER_RELAXED);
    for (operation.kind = SITE_LOAD; operation.kind <= SITE_STORE; operation.kind++)
        append(parser, operation, &call);
}
