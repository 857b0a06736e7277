/* An order argument is not evaluated but searched: every order that it can lead to, through macros,
 * constants and the arguments of inlined calls, is collected. It is known if that is one order and
 * nothing on the way was left unexplained. */
#include "tracer/source/reading/orders.h"

#include "tracer/source/dwarf/index.h"
#include "tracer/source/dwarf/types.h"
#include "tracer/source/dwarf/variables.h"

#include <dwarf.h>

#define MAX_DEPTH     8
#define MAX_STEPS     500
#define MAX_ARGUMENTS 12

struct search {
    unsigned orders; /* a bit for each enum order */
    unsigned steps;
    enum origin origin;
    bool is_order, borrows;
};

static void search_span(struct search *search, struct setting setting, const struct token *tokens,
                        struct span span);

static void note_origin(struct search *search, enum origin origin)
{
    /* A conditional definition is the more useful thing to hear of: -g3 mends it. */
    if (search->origin != ORIGIN_AMBIGUOUS_MACRO)
        search->origin = origin == ORIGIN_AMBIGUOUS_MACRO ? origin : MAX(search->origin, origin);
}

/* The numbers of __ATOMIC_RELAXED to __ATOMIC_SEQ_CST. */
static bool order_numbered(uint64_t number, enum order *order)
{
    static const uint8_t orders[] = { ORDER_RELAXED, ORDER_ACQUIRE, ORDER_ACQUIRE,
                                      ORDER_RELEASE, ORDER_ACQ_REL, ORDER_SEQ_CST };

    if (number < G_N_ELEMENTS(orders))
        *order = orders[number];
    return number < G_N_ELEMENTS(orders);
}

/* C++20 spells its enumerators without a prefix. */
static bool enumerator_order(const char *name, enum order *order)
{
    g_autofree char *prefixed = name ? g_strconcat("memory_order_", name, NULL) : NULL;

    return name && (order_named(name, true, order) || order_named(prefixed, false, order));
}

bool variable_is_order(Dwarf_Die *variable)
{
    struct type type = type_of(variable);
    enum order order;

    return enumerator_order(type_enumerator(&type, 0), &order);
}

/* Rust, Boost and moodycamel each number their orders in their own way. */
bool variable_order(struct context *context, Dwarf_Die *variable, enum order *order)
{
    struct type type = type_of(variable);
    uint64_t value;

    if (!variable_constant(&context->info, variable, &value))
        return false;
    if (variable_is_order(variable))
        return enumerator_order(type_enumerator(&type, value), order);
    return order_numbered(value, order);
}

static bool search_macro(struct search *search, const struct setting *setting, const char *name)
{
    const struct macro_table *table =
        context_macros(setting->context, setting->unit, PLATFORM_BUILT);
    bool found = false;

    for (const GSList *each = macros_named(table, name); each; each = each->next) {
        struct macro *macro = each->data;
        const GArray *tokens = macro_tokens(table, macro);
        if (macro->live[PLATFORM_BUILT] == TRUTH_NO)
            continue;
        note_origin(search, macro->overridable ? ORIGIN_AMBIGUOUS_MACRO : ORIGIN_MACRO);
        search_span(search, *setting, (const struct token *)tokens->data,
                    (struct span){ macro_body(tokens), tokens->len });
        found = true;
    }
    return found;
}

/* What `const ... name = value;` gives the name at `at`. Empty for anything else, such as the
 * default of a parameter. */
static struct span constant_value(const struct lexed *lexed, uint32_t at)
{
    struct span value = { at, at }, none = value;
    bool constant = false;

    for (uint32_t i = lexed_statement(lexed, at).first; i < at; i++)
        constant = (constant || token_in(&lexed->tokens[i], "const constexpr")) &&
                   !token_is(&lexed->tokens[i], "(");
    for (; value.end < lexed->count && !token_is(&lexed->tokens[value.end], ";");
         value.end = token_skip(lexed->tokens, value.end)) {
        if (token_closes(&lexed->tokens[value.end]))
            return none;
        if (value.first == at && token_is(&lexed->tokens[value.end], "="))
            value.first = value.end + 1;
    }
    return constant && value.first > at ? value : none;
}

/* Every constant of that name in a part of the setting's file. */
static bool search_constants_in(struct search *search, struct setting setting, struct span part,
                                const char *name)
{
    const struct lexed *lexed = setting.lexed;
    bool found = false;

    for (uint32_t at = part.first; at < part.end && at + 1 < lexed->count; at++) {
        if (!token_is(&lexed->tokens[at], name) || !token_in(&lexed->tokens[at + 1], "= :"))
            continue;
        struct span value = constant_value(lexed, at);
        if (value.first == value.end)
            continue;
        search_span(search, setting, lexed->tokens, value);
        found = true;
    }
    return found;
}

static bool search_file(struct search *search, struct setting setting, const char *name)
{
    return setting.lexed &&
           search_constants_in(search, setting, (struct span){ 0, setting.lexed->count }, name);
}

static bool search_constants(struct search *search, struct setting setting, const char *name)
{
    const GPtrArray *files = unit_files(setting.unit);
    bool found = search_file(search, setting, name);

    for (guint i = 0; !found && i < files->len; i++) {
        if (context_role(setting.context, files->pdata[i]) != FILE_USER)
            continue;
        setting.lexed = context_lexed(setting.context, files->pdata[i]);
        found = search_file(search, setting, name);
    }
    return found;
}

/* Unoptimised code inlines what it is told to, but keeps the arguments in memory. */
static bool search_caller(struct search *search, struct setting setting, const char *parameter)
{
    const struct scope *callee = setting.scope;
    int number = parameter_number(&setting.scope->die, parameter);
    struct span arguments[MAX_ARGUMENTS];
    bool found = false;

    search->borrows |= !callee->parent;
    setting.lexed = callee->parent ? context_lexed(setting.context, callee->call.file) : NULL;
    uint32_t token = setting.lexed
                         ? lexed_token_at(setting.lexed, callee->call.line, callee->call.column)
                         : NO_TOKEN;
    if (token == NO_TOKEN || number < 0 || number >= MAX_ARGUMENTS)
        return false;
    setting.scope = callee->parent;
    setting.unit = setting.scope->routine->unit;
    struct statement *statement =
        statement_read(&setting, statement_span_at(setting.lexed, callee->call, token));
    const struct token *tokens = (const struct token *)statement->tokens->data;
    for (const struct operation *call = statement->operations;
         call < statement->operations + statement->count; call++) {
        if (g_strcmp0(call->name, callee->routine->name) != 0 ||
            operation_closeness(statement, call, callee->call.column ? token : NO_TOKEN) !=
                CLOSE_EXACT ||
            split_arguments(tokens, call->arguments, arguments, MAX_ARGUMENTS) <= (size_t)number)
            continue;
        search_span(search, setting, tokens, arguments[number]);
        found = true;
    }
    statement_free(statement);
    return found;
}

static bool search_variable(struct search *search, const struct setting *setting,
                            const struct token *name)
{
    Dwarf_Die local, *variable = &local;
    enum order order;

    /* A macro's tokens carry no line of the function. */
    if (!setting->scope ||
        !variable_named(&setting->context->info, &setting->scope->die, name->text,
                        name->line > 1 ? name->line : UINT32_MAX, &local))
        variable = context_global(setting->context, setting->unit, name->text);
    if (!variable)
        return search_constants(search, *setting, name->text);
    search->is_order |= variable_is_order(variable);
    if (variable_order(setting->context, variable, &order)) {
        search->orders |= 1u << order;
        return true;
    }
    if (variable == &local && dwarf_tag(variable) == DW_TAG_formal_parameter)
        return search_caller(search, *setting, name->text);
    /* A constant of the same name in another function says nothing of this variable. */
    if (variable == &local)
        return search_constants_in(
            search, *setting, lexed_line(setting->lexed, die_number(variable, DW_AT_decl_line)),
            name->text);
    return search_constants(search, *setting, name->text);
}

static void search_name(struct search *search, const struct setting *setting,
                        const struct token *tokens, struct span span, uint32_t at)
{
    bool scoped = at >= span.first + 2 && token_is(&tokens[at - 2], "memory_order");
    enum order order;

    if (scoped ? enumerator_order(tokens[at].text, &order)
               : order_named(tokens[at].text, setting->lexed->rust, &order)) {
        search->orders |= 1u << order;
        search->is_order = true;
    } else if (!search_macro(search, setting, tokens[at].text) &&
               !search_variable(search, setting, &tokens[at])) {
        note_origin(search, ORIGIN_NOT_CONSTANT);
    }
}

static void search_span(struct search *search, struct setting setting, const struct token *tokens,
                        struct span span)
{
    enum order order;

    if (++setting.depth > MAX_DEPTH || ++search->steps > MAX_STEPS) {
        note_origin(search, ORIGIN_NOT_CONSTANT);
        return;
    }
    for (uint32_t at = span.first; at < span.end; at++) {
        const struct token *token = &tokens[at];
        if (token->kind == TOKEN_NUMBER &&
            order_numbered(g_ascii_strtoull(token->text, NULL, 0), &order))
            search->orders |= 1u << order;
        else if (token_is(token, "cfg") && at + 2 < span.end)
            at = token_skip(tokens, at + 2) - 1;
        else if (token->kind == TOKEN_NAME &&
                 !(at + 1 < span.end && token_is(&tokens[at + 1], "::")) &&
                 !token_in(token, "int unsigned static_cast memory_order if else "
                                  "__ATOMIC_HLE_ACQUIRE __ATOMIC_HLE_RELEASE"))
            search_name(search, &setting, tokens, span, at);
    }
}

struct order_reading read_order(const struct setting *setting, const struct token *tokens,
                                struct span span)
{
    struct search search = { .origin = ORIGIN_SOURCE };
    enum order strongest = ORDER_RELAXED;

    search_span(&search, *setting, tokens, span);
    for (enum order order = 0; order < ORDER_COUNT; order++)
        if (search.orders & 1u << order)
            strongest = order_join(strongest, order);
    if (!search.orders)
        note_origin(&search, ORIGIN_NOT_CONSTANT);
    else if (search.orders & (search.orders - 1) && search.origin != ORIGIN_NOT_CONSTANT)
        note_origin(&search, ORIGIN_AMBIGUOUS_MACRO);
    return (struct order_reading){ strongest, search.origin, search.is_order, search.borrows };
}

bool read_sole_order(const struct setting *setting, const struct statement *statement,
                     const struct operation *call, struct order_reading *reading)
{
    const struct token *tokens = (const struct token *)statement->tokens->data;
    struct span arguments[MAX_ARGUMENTS];
    size_t count = split_arguments(tokens, call->arguments, arguments, MAX_ARGUMENTS), orders = 0;

    for (size_t i = 0; i < MIN(count, MAX_ARGUMENTS); i++) {
        struct order_reading argument = read_order(setting, tokens, arguments[i]);
        if (argument.is_order) {
            *reading = argument;
            orders++;
        }
    }
    return orders == 1;
}

bool names_order(const struct statement *statement, const struct operation *call)
{
    const struct token *tokens = (const struct token *)statement->tokens->data;
    enum order order;

    for (uint32_t at = call->arguments; at < token_skip(tokens, call->arguments); at++)
        if (order_named(tokens[at].text, statement->lexed->rust, &order))
            return true;
    return false;
}
