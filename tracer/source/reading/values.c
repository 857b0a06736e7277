/* What names, fields and pointers lead to. Where a type cannot be followed, any field or variable
 * of the same name in the unit lends its qualifiers: better a plain access taken for an atomic one
 * than the other way round. */
#include "tracer/source/reading/parser.h"

#include "tracer/source/dwarf/index.h"
#include "tracer/source/dwarf/variables.h"

#include <dwarf.h>

#define MAX_NAME_BYTES 80

static const char *G_GNUC_PRINTF(2, 3) compose(const struct parser *parser, const char *format, ...)
{
    char text[MAX_NAME_BYTES];
    va_list arguments;

    va_start(arguments, format);
    int length = g_vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    return length < MAX_NAME_BYTES ? context_keep(parser->setting.context, text) : NULL;
}

static const char *suffixed(const struct parser *parser, const char *name, const char *operator,
                            const char * suffix)
{
    if (!name || !suffix)
        return NULL;
    return name[0] == '*' ? compose(parser, "(%s)%s%s", name, operator, suffix)
                          : compose(parser, "%s%s%s", name, operator, suffix);
}

static void guess_qualifiers(const struct parser *parser, struct value *value, const char *name)
{
    unsigned guess = unit_qualifiers_named(parser->setting.unit, name);

    /* C++'s library spells out its own atomics, and uses names such as `__ptr` for everything. */
    if (strstr(parser->setting.lexed->path, "/include/c++/"))
        guess &= ~QUALIFIER_ATOMIC;
    value->type.qualifiers |= guess;
    value->target_qualifiers = value->type.qualifiers;
}

static void take_variable(struct debug_info *info, struct value *value, Dwarf_Die *variable,
                          bool global)
{
    value->type = type_of_object(info, variable);
    value->within_start = variable_address(variable);
    value->within_end = value->within_start + type_size(&value->type);
    if (dwarf_tag(variable) == DW_TAG_enumerator ||
        dwarf_hasattr_integrate(variable, DW_AT_const_value))
        value->kind = VALUE_OTHER;
    else if (global || value->within_start || value->type.reference || value->type.qualifiers)
        value->kind = VALUE_MEMORY;
    else
        value->kind = VALUE_LOCAL;
}

static bool take_member_of_this(struct value *value, struct scope *scope, const struct token *name)
{
    Dwarf_Die this;

    if (!variable_named(scope->routine->unit->info, &scope->die, "this", name->line, &this) &&
        !variable_named(scope->routine->unit->info, &scope->die, "__closure", name->line, &this))
        return false;
    struct type pointer = type_of(&this), record = type_target(&pointer);
    value->type = type_field(scope->routine->unit->info, &record, name->text, &value->offset);
    if (type_known(&value->type))
        value->kind = VALUE_MEMORY;
    return type_known(&value->type);
}

struct value value_named(struct parser *parser, uint32_t at)
{
    const struct setting *setting = &parser->setting;
    const struct token *token = &parser->tokens[at];
    struct value value = { .name = token->text, .first = at, .pivot = at, .last = at };
    Dwarf_Die local, *global;

    if (setting->scope && variable_named(&setting->context->info, &setting->scope->die, token->text,
                                         token->line, &local)) {
        take_variable(&parser->setting.context->info, &value, &local, false);
        /* A macro's own variable means nothing to whoever reads the line. */
        if (token->flags & TOKEN_FROM_MACRO)
            value.name = NULL;
    } else if (setting->scope && setting->unit->language == LANGUAGE_CXX &&
               take_member_of_this(&value, setting->scope, token)) {
        return value;
    } else if ((global = context_global(setting->context, setting->unit, token->text))) {
        take_variable(&parser->setting.context->info, &value, global, true);
    } else {
        guess_qualifiers(parser, &value, token->text);
        value.kind = value.type.qualifiers && !g_str_has_prefix(token->text, "atomic_")
                         ? VALUE_MEMORY
                         : VALUE_OTHER;
        if (token->flags & TOKEN_FROM_MACRO)
            value.name = NULL;
    }
    return value;
}

struct value value_target(struct parser *parser, struct value pointer)
{
    struct value target = pointer;

    target.kind = VALUE_MEMORY;
    target.is_address = false;
    target.target_qualifiers = 0;
    if (!pointer.is_address) {
        value_use(parser, &pointer);
        target.type = type_target(&pointer.type);
        target.name = pointer.name ? compose(parser, "*%s", pointer.name) : NULL;
        if (!type_is_array(&pointer.type))
            target.within_start = target.within_end = target.offset = 0;
    }
    target.type.qualifiers |= pointer.target_qualifiers;
    return target;
}

struct value value_field(struct parser *parser, struct value record, uint32_t operator)
{
    const char *field = parser->tokens[operator + 1].text;
    bool arrow = token_is(&parser->tokens[operator], "->");
    const char *name =
        suffixed(parser, record.name, arrow && !record.is_address ? "->" : ".", field);
    struct value value =
        arrow || type_is_pointer(&record.type) ? value_target(parser, record) : record;
    unsigned inherited = value.type.qualifiers & QUALIFIER_VOLATILE;

    value.type = type_field(&parser->setting.context->info, &value.type, field, &value.offset);
    value.target_qualifiers = 0;
    if (!type_known(&value.type))
        guess_qualifiers(parser, &value, field);
    value.type.qualifiers |= inherited;
    value.kind = VALUE_MEMORY;
    value.name = name;
    value.pivot = operator;
    value.last = operator+ 1;
    return value;
}

static const char *text_of(const struct parser *parser, uint32_t first, uint32_t last)
{
    g_autoptr(GString) text = g_string_new(NULL);

    for (uint32_t i = first; i <= last && text->len < MAX_NAME_BYTES; i++) {
        if (i > first + 1 && i < last && parser->tokens[i].flags & TOKEN_SPACED)
            g_string_append_c(text, ' ');
        g_string_append(text, parser->tokens[i].text);
    }
    return compose(parser, "%s", text->str);
}

struct value value_element(struct parser *parser, struct value array, uint32_t bracket)
{
    uint32_t close = parser->tokens[bracket].partner;
    struct value index = parse_span(parser, (struct span){ bracket + 1, close });

    value_use(parser, &index);
    struct value element = value_target(parser, array);
    /* The inner dimensions of an array share its entry, so its element's type stands for both. */
    if (!type_known(&element.type) && !type_is_record(&array.type) && !type_is_pointer(&array.type))
        element.type = array.type;
    /* A container's element is of the type that its first template argument names. */
    if (type_is_record(&array.type))
        element.type = type_argument(&array.type);
    element.name =
        array.is_address ? NULL : suffixed(parser, array.name, "", text_of(parser, bracket, close));
    if (close == bracket + 2 && parser->tokens[bracket + 1].kind == TOKEN_NUMBER)
        element.offset += (uint32_t)(g_ascii_strtoull(parser->tokens[bracket + 1].text, NULL, 0) *
                                     type_size(&element.type));
    element.pivot = bracket;
    element.last = close;
    return element;
}

struct operation value_operation(const struct parser *parser, const struct value *value,
                                 unsigned kind)
{
    struct type type = value->type;
    struct operation operation = {
        .kind = kind,
        .ordering.origin = type.qualifiers ? ORIGIN_TYPE : ORIGIN_SOURCE,
        .expression = value->name ? context_keep(parser->setting.context, value->name) : NULL,
        .size = type_is_record(&type) && !type.qualifiers ? 0 : type_size(&type),
        .offset = value->offset,
        .within_start = value->within_start,
        .within_end = value->within_end,
        .doubtful = parser->tokens[value->pivot].flags & TOKEN_DOUBTFUL,
        .first = parser->tokens[value->first].origin,
        .pivot = parser->tokens[value->pivot].origin,
        .last = parser->tokens[value->last].origin,
    };

    ordering_set(&operation.ordering, type.qualifiers & QUALIFIER_ATOMIC ? ORDER_SEQ_CST
                                      : type.qualifiers                  ? ORDER_RELAXED
                                                                         : ORDER_PLAIN);
    if (type.qualifiers & QUALIFIER_ATOMIC)
        operation.ordering.dialect =
            parser->setting.unit->language == LANGUAGE_CXX ? DIALECT_CXX : DIALECT_C11;
    return operation;
}

void value_use(struct parser *parser, const struct value *value)
{
    if (value->kind == VALUE_OTHER || value->is_address || type_is_array(&value->type))
        return;
    struct operation operation =
        value_operation(parser, value, value->kind == VALUE_LOCAL ? OPERATION_LOCAL : SITE_LOAD);
    g_array_append_val(parser->operations, operation);
}
