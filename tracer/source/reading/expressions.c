#include "tracer/source/reading/parser.h"

#include "tracer/source/dwarf/index.h"

#define MAX_NESTING 100

struct cursor {
    uint32_t at, end;
};

static struct value parse_operand(struct parser *parser, struct cursor *cursor);

static bool next_is(const struct parser *parser, const struct cursor *cursor, const char *text)
{
    return cursor->at < cursor->end && token_is(&parser->tokens[cursor->at], text);
}

static bool next_in(const struct parser *parser, const struct cursor *cursor, const char *list)
{
    return cursor->at < cursor->end && token_in(&parser->tokens[cursor->at], list);
}

static bool next_opens(const struct parser *parser, const struct cursor *cursor,
                       const char *bracket)
{
    return next_is(parser, cursor, bracket) && parser->tokens[cursor->at].partner < cursor->end;
}

/* Steps over a bracket, and returns what it holds. */
static struct span take_group(const struct parser *parser, struct cursor *cursor)
{
    struct span inside = { cursor->at + 1, parser->tokens[cursor->at].partner };

    cursor->at = inside.end + 1;
    return inside;
}

static struct value other_value(uint32_t at)
{
    return (struct value){ .first = at, .pivot = at, .last = at };
}

static unsigned qualifiers_in(const struct parser *parser, struct span type)
{
    unsigned qualifiers = 0;

    for (uint32_t i = type.first; i < type.end; i = token_skip(parser->tokens, i)) {
        const struct token *token = &parser->tokens[i];
        if (token_in(token, "volatile __volatile__"))
            qualifiers |= QUALIFIER_VOLATILE;
        else if (token_in(token, "_Atomic atomic"))
            qualifiers |= QUALIFIER_ATOMIC;
        else if (token->kind == TOKEN_NAME)
            qualifiers |= unit_qualifiers_named(parser->setting.unit, token->text);
    }
    return qualifiers;
}

/* The new type is not looked up: only its qualifiers matter. */
static struct value cast(struct parser *parser, struct span type, struct value value)
{
    unsigned qualifiers = qualifiers_in(parser, type);

    if (type.first < type.end && token_is(&parser->tokens[type.end - 1], "&")) {
        value.type.qualifiers |= qualifiers;
        return value;
    }
    if (!value.is_address) {
        value_use(parser, &value);
        value.kind = VALUE_OTHER;
    }
    value.type = (struct type){ 0 };
    value.target_qualifiers = qualifiers;
    return value;
}

static bool is_cast(struct parser *parser, struct span inside, const struct cursor *after)
{
    if (parser->setting.lexed->rust || inside.first == inside.end || after->at == after->end)
        return false;
    const struct token *next = &parser->tokens[after->at], *first = &parser->tokens[inside.first];
    if (first->kind != TOKEN_NAME)
        return false;
    if (next->kind != TOKEN_MARK || token_in(&parser->tokens[inside.end - 1], "* &"))
        return true;
    if (!token_in(next, "( * & ~ !"))
        return false;
    if (token_in(first, "const volatile unsigned struct void typeof __typeof__ __typeof"))
        return true;
    return inside.first + 1 == inside.end && value_named(parser, inside.first).kind == VALUE_OTHER;
}

static struct value parse_parentheses(struct parser *parser, struct cursor *cursor)
{
    bool round = next_is(parser, cursor, "(");
    struct span inside = take_group(parser, cursor);

    if (round && is_cast(parser, inside, cursor))
        return cast(parser, inside, parse_operand(parser, cursor));
    return parse_span(parser, inside);
}

/* Steps over template arguments if a call or a member follows them. */
static void skip_template(const struct parser *parser, struct cursor *cursor)
{
    uint32_t open = cursor->at + next_is(parser, cursor, "::");
    struct cursor after = { skip_angles(parser->tokens, open, cursor->end), cursor->end };

    if (after.at > open && next_in(parser, &after, "( ::"))
        *cursor = after;
}

static struct value parse_keyword(struct parser *parser, struct cursor *cursor)
{
    uint32_t keyword = cursor->at++;

    if (g_str_has_suffix(parser->tokens[keyword].text, "_cast")) {
        struct span type = { cursor->at + 1,
                             skip_angles(parser->tokens, cursor->at, cursor->end) - 1 };
        cursor->at = type.end + 1;
        if (next_opens(parser, cursor, "("))
            return cast(parser, type, parse_span(parser, take_group(parser, cursor)));
    }
    while (next_in(parser, cursor, "volatile __volatile__ __volatile goto inline"))
        cursor->at++;
    if (next_opens(parser, cursor, "(")) {
        if (strstr(parser->tokens[keyword].text, "asm"))
            parse_assembly(parser, keyword, cursor->at);
        take_group(parser, cursor);
    } else if (next_is(parser, cursor, "*")) {
        guint before = parser->operations->len;
        parse_operand(parser, cursor);
        g_array_set_size(parser->operations, before);
    }
    return other_value(keyword);
}

static struct value parse_name(struct parser *parser, struct cursor *cursor)
{
    uint32_t first = cursor->at, name;

    if (next_in(parser, cursor,
                "asm __asm__ __asm sizeof typeof __typeof__ __typeof decltype __builtin_constant_p "
                "__attribute__ static_cast reinterpret_cast const_cast"))
        return parse_keyword(parser, cursor);
    do {
        cursor->at += next_is(parser, cursor, "::");
        name = cursor->at++;
        skip_template(parser, cursor);
    } while (next_is(parser, cursor, "::") && cursor->at + 1 < cursor->end);
    if (parser->setting.lexed->rust && next_is(parser, cursor, "!"))
        cursor->at++;
    if (!next_opens(parser, cursor, "(")) {
        struct value value = value_named(parser, name);
        value.first = first;
        return value;
    }
    parse_call(parser, NULL, first, name, cursor->at);
    struct value result = other_value(first);
    result.last = take_group(parser, cursor).end;
    return result;
}

static struct value parse_member(struct parser *parser, struct cursor *cursor, struct value record)
{
    uint32_t operator= cursor->at, name = operator+ 1;

    cursor->at = name + 1;
    skip_template(parser, cursor);
    if (!next_opens(parser, cursor, "("))
        return value_field(parser, record, operator);
    if (token_is(&parser->tokens[operator], "->"))
        record = value_target(parser, record);
    parse_call(parser, &record, record.first, name, cursor->at);
    struct value result = other_value(record.first);
    result.last = take_group(parser, cursor).end;
    /* Rust reaches the inside of a cell as `*cell.get()`. */
    if (parser->setting.lexed->rust && token_in(&parser->tokens[name], "get as_ptr") &&
        result.last == name + 2) {
        result.name = record.name;
        result.is_address = true;
    }
    return result;
}

static void assign(struct parser *parser, struct value target, uint32_t operator)
{
    bool updates = !token_is(&parser->tokens[operator], "=");

    if (target.kind != VALUE_MEMORY)
        return;
    target.pivot = operator;
    target.first = MIN(target.first, operator);
    target.last = MAX(target.last, operator);
    bool atomic = target.type.qualifiers & QUALIFIER_ATOMIC;
    if (updates && !atomic)
        value_use(parser, &target);
    struct operation store =
        value_operation(parser, &target, updates && atomic ? SITE_RMW : SITE_STORE);
    g_array_append_val(parser->operations, store);
}

static struct value parse_suffixes(struct parser *parser, struct cursor *cursor, struct value value)
{
    for (;;) {
        if (next_in(parser, cursor, ". ->") && cursor->at + 1 < cursor->end) {
            value = parse_member(parser, cursor, value);
        } else if (next_opens(parser, cursor, "[")) {
            value = value_element(parser, value, take_group(parser, cursor).first - 1);
        } else if (next_in(parser, cursor, "++ --")) {
            assign(parser, value, cursor->at++);
            value.kind = VALUE_OTHER;
        } else {
            return value;
        }
    }
}

static struct value parse_prefixed(struct parser *parser, struct cursor *cursor)
{
    uint32_t operator= cursor->at++;

    while (next_in(parser, cursor, "mut raw const"))
        cursor->at++;
    if (cursor->at == cursor->end)
        return other_value(operator);
    struct value value = parse_operand(parser, cursor);
    value.first = operator;
    if (token_is(&parser->tokens[operator], "*")) {
        value = value_target(parser, value);
        value.pivot = operator;
    } else if (token_is(&parser->tokens[operator], "&")) {
        value.is_address = true;
        value.target_qualifiers = 0;
    } else {
        assign(parser, value, operator);
        value.kind = VALUE_OTHER;
    }
    return value;
}

static struct value parse_operand(struct parser *parser, struct cursor *cursor)
{
    struct value value = other_value(cursor->at);

    if (++parser->nesting > MAX_NESTING)
        cursor->at = cursor->end;
    else if (next_in(parser, cursor, "* & ++ --"))
        value = parse_prefixed(parser, cursor);
    else if (parser->tokens[cursor->at].kind == TOKEN_NAME)
        value = parse_suffixes(parser, cursor, parse_name(parser, cursor));
    else if (next_opens(parser, cursor, "(") || next_opens(parser, cursor, "{"))
        value = parse_suffixes(parser, cursor, parse_parentheses(parser, cursor));
    else
        cursor->at++;
    parser->nesting--;
    return value;
}

static bool returns_reference(const struct parser *parser)
{
    struct scope *scope = parser->setting.scope;

    return scope && parser->setting.unit->language == LANGUAGE_CXX &&
           type_of(&scope->routine->die).reference;
}

/* A container that returns a reference to an atomic does not load it. */
static void parse_returned_reference(struct parser *parser, struct cursor *cursor)
{
    struct span returned = { cursor->at, 0 };

    while (cursor->at < cursor->end && !next_is(parser, cursor, ";"))
        cursor->at = token_skip(parser->tokens, cursor->at);
    returned.end = cursor->at = MIN(cursor->at, cursor->end);
    parser->nesting++;
    struct value value = parse_span(parser, returned);
    parser->nesting--;
    if (!(value.type.qualifiers & QUALIFIER_ATOMIC))
        value_use(parser, &value);
}

/* A keyword is no operand: a `*` after it follows a pointer. */
static bool skip_keyword(struct parser *parser, struct cursor *cursor)
{
    bool has_condition =
        !parser->setting.lexed->rust && next_in(parser, cursor, "if while for switch");

    if (!has_condition &&
        !next_in(parser, cursor, "return else do if while match in unsafe __extension__ throw"))
        return false;
    if (token_is(&parser->tokens[cursor->at++], "return") && parser->nesting < MAX_NESTING &&
        returns_reference(parser))
        parse_returned_reference(parser, cursor);
    if (has_condition && next_opens(parser, cursor, "(")) {
        struct value condition = parse_span(parser, take_group(parser, cursor));
        value_use(parser, &condition);
    }
    return true;
}

static void parse_assignment(struct parser *parser, struct cursor *cursor, struct value target)
{
    uint32_t operator= cursor->at++;
    struct span right = { cursor->at, 0 };

    while (cursor->at < cursor->end && !next_in(parser, cursor, ", ;"))
        cursor->at = token_skip(parser->tokens, cursor->at);
    right.end = cursor->at = MIN(cursor->at, cursor->end);
    parser->nesting++;
    struct value stored = parse_span(parser, right);
    parser->nesting--;
    value_use(parser, &stored);
    assign(parser, target, operator);
}

struct value parse_span(struct parser *parser, struct span span)
{
    struct cursor cursor = { span.first, span.end };
    struct value whole = other_value(span.first ? span.first - 1 : 0);

    for (bool first = true; cursor.at < cursor.end; first = false) {
        if (skip_keyword(parser, &cursor))
            continue;
        bool is_operand =
            parser->tokens[cursor.at].kind != TOKEN_MARK || next_in(parser, &cursor, "( * &");
        struct value value = parse_operand(parser, &cursor);
        if (first && cursor.at >= cursor.end)
            return value;
        if (next_in(parser, &cursor, "= += -= *= /= %= &= |= ^= <<= >>=")) {
            parse_assignment(parser, &cursor, value);
            continue;
        }
        value_use(parser, &value);
        /* `base + i` points to what `base` does. */
        if (first && next_in(parser, &cursor, "+ -")) {
            whole.type = type_is_pointer(&value.type) || type_is_array(&value.type) ? value.type
                                                                                    : whole.type;
            whole.target_qualifiers = value.target_qualifiers;
        }
        cursor.at += is_operand && next_in(parser, &cursor, "* &");
    }
    return whole;
}
