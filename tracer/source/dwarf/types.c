#include "tracer/source/dwarf/types.h"

#include "tracer/source/dwarf/children.h"
#include "tracer/source/text/files.h"

#include <dwarf.h>

#define MAX_TYPE_LAYERS       32
#define MAX_BASE_DEPTH        6
#define FIRST_WITH_ATOMIC_TAG 5

bool type_is_record(const struct type *type)
{
    return type->tag == DW_TAG_structure_type || type->tag == DW_TAG_class_type ||
           type->tag == DW_TAG_union_type;
}

bool type_is_array(const struct type *type)
{
    return type->tag == DW_TAG_array_type;
}

bool type_is_pointer(const struct type *type)
{
    return type->tag == DW_TAG_pointer_type;
}

static bool is_atomic_class(struct type *type)
{
    const char *name = type_is_record(type) ? dwarf_diename(&type->die) : NULL;

    return name && (g_str_has_prefix(name, "atomic<") || g_str_has_prefix(name, "__atomic_base<"));
}

/* Whether the tag only wraps another type. */
static bool peel(struct type *type)
{
    switch (type->tag) {
    case DW_TAG_volatile_type:
        type->qualifiers |= QUALIFIER_VOLATILE;
        return true;
    case DW_TAG_atomic_type:
        type->qualifiers |= QUALIFIER_ATOMIC;
        return true;
    case DW_TAG_reference_type:
    case DW_TAG_rvalue_reference_type:
        type->reference = true;
        return true;
    case DW_TAG_typedef: {
        /* DWARF 4 has no tag for _Atomic, which leaves the names of <stdatomic.h>. */
        const char *name = dwarf_diename(&type->die);
        if (name && g_str_has_prefix(name, "atomic_") && !g_str_has_suffix(name, "_t"))
            type->qualifiers |= QUALIFIER_ATOMIC;
        return true;
    }
    default:
        return type->tag == DW_TAG_const_type || type->tag == DW_TAG_restrict_type;
    }
}

struct type type_of(Dwarf_Die *entity)
{
    struct type type = { .die = *entity };
    Dwarf_Attribute attribute;

    for (int layer = 0; layer < MAX_TYPE_LAYERS; layer++) {
        if (!dwarf_formref_die(dwarf_attr_integrate(&type.die, DW_AT_type, &attribute), &type.die))
            break;
        type.tag = dwarf_tag(&type.die);
        if (peel(&type))
            continue;
        if (is_atomic_class(&type))
            type.qualifiers |= QUALIFIER_ATOMIC;
        return type;
    }
    return (struct type){ .qualifiers = type.qualifiers };
}

static char *declaring_line(struct debug_info *info, Dwarf_Die *object)
{
    Dwarf_Attribute attribute;
    const char *path =
        file_named_by(info, dwarf_attr_integrate(object, DW_AT_decl_file, &attribute));
    const struct text_file *file = path ? text_file_named(info->sources, path) : NULL;
    const char *at = file ? file->text : NULL;
    int line = 0;

    dwarf_decl_line(object, &line);
    for (; at && line > 1; line--)
        at = (at = strchr(at, '\n')) ? at + 1 : NULL;
    return at ? g_strndup(at, strcspn(at, "\n")) : NULL;
}

/* Before DWARF 5, gcc drops the qualifier together with the typedef that carried it. */
static bool is_declared_atomic(struct debug_info *info, Dwarf_Die *object)
{
    const char *name = dwarf_diename(object);
    Dwarf_Half version = 0;
    Dwarf_Die unit;

    if (!name || !info->sources ||
        dwarf_cu_info(object->cu, &version, NULL, &unit, NULL, NULL, NULL, NULL) != 0 ||
        version >= FIRST_WITH_ATOMIC_TAG || dwarf_srclang(&unit) == DW_LANG_Rust)
        return false;
    g_autofree char *line = declaring_line(info, object);
    if (!line || !strcasestr(line, "atomic"))
        return false;
    g_autofree char *escaped = g_regex_escape_string(name, -1);
    g_autofree char *pattern = g_strdup_printf(
        "\\b(_Atomic\\s*\\(.*\\)|_Atomic|atomic_\\w+(?<!_t))(?!\\w)[^*;]*\\b%s\\b", escaped);
    return g_regex_match_simple(pattern, line, G_REGEX_RAW, 0);
}

struct type type_of_object(struct debug_info *info, Dwarf_Die *object)
{
    struct type type = type_of(object);

    if (!type_is_record(&type) && is_declared_atomic(info, object))
        type.qualifiers |= QUALIFIER_ATOMIC;
    return type;
}

struct type type_target(struct type *type)
{
    if (!type_is_pointer(type) && !type_is_array(type))
        return (struct type){ 0 };
    struct type target = type_of(&type->die);
    if (type_is_array(type))
        target.qualifiers |= type->qualifiers;
    return target;
}

static struct type find_field(struct debug_info *info, struct type *type, const char *name,
                              int64_t *offset, int depth)
{
    const GArray *members =
        type_is_record(type) && depth <= MAX_BASE_DEPTH ? die_children(info, &type->die) : NULL;

    for (guint i = 0; members && i < members->len; i++) {
        struct named_child *member = &g_array_index(members, struct named_child, i);
        if (member->name ? strcmp(member->name, name) != 0
                         : dwarf_tag(&member->die) == DW_TAG_template_value_parameter)
            continue;
        struct type field = type_of_object(info, &member->die);
        if (!member->name)
            field = find_field(info, &field, name, offset, depth + 1);
        if (type_known(&field)) {
            *offset += (uint32_t)die_number(&member->die, DW_AT_data_member_location);
            field.qualifiers |= type->qualifiers & QUALIFIER_VOLATILE;
            return field;
        }
    }
    return (struct type){ 0 };
}

struct type type_field(struct debug_info *info, struct type *type, const char *name,
                       int64_t *offset)
{
    return find_field(info, type, name, offset, 0);
}

struct type type_argument(struct type *type)
{
    Dwarf_Die child;

    if (type_is_record(type))
        FOR_EACH_CHILD (child, &type->die)
            if (dwarf_tag(&child) == DW_TAG_template_type_parameter)
                return type_of(&child);
    return (struct type){ 0 };
}

uint64_t type_size(struct type *type)
{
    Dwarf_Word size;

    return type_known(type) && dwarf_aggregate_size(&type->die, &size) == 0 ? size : 0;
}

const char *type_enumerator(struct type *type, uint64_t value)
{
    Dwarf_Die enumerator;

    if (type->tag == DW_TAG_enumeration_type)
        FOR_EACH_CHILD (enumerator, &type->die)
            if (die_number(&enumerator, DW_AT_const_value) == value)
                return dwarf_diename(&enumerator);
    return NULL;
}
