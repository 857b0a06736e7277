#include "tracer/source/dwarf/index.h"

#include "tracer/source/dwarf/types.h"
#include "tracer/source/dwarf/variables.h"

#include <dwarf.h>

struct global {
    Dwarf_Die die;
    bool ambiguous;
};

struct unit_index {
    GArray *functions; /* struct code_range */
    GArray *statics;   /* Dwarf_Die */
    GHashTable *function_names;
    GHashTable *globals;    /* name to struct global */
    GHashTable *qualifiers; /* name to its qualifiers, where it has any */
    bool is_c_family;       /* Rust has no qualifiers, and no macros that could be missed */
};

void unit_index_free(struct unit_index *index)
{
    if (!index)
        return;
    g_array_unref(index->functions);
    g_array_unref(index->statics);
    g_hash_table_unref(index->function_names);
    g_hash_table_unref(index->globals);
    g_hash_table_unref(index->qualifiers);
    g_free(index);
}

static void note_qualifiers(struct unit_index *index, Dwarf_Die *die)
{
    if (!index->is_c_family)
        return;
    struct type type = type_of(die), target = type_target(&type);
    unsigned qualifiers = type.qualifiers | target.qualifiers;
    char *name = qualifiers ? (char *)dwarf_diename(die) : NULL;

    /* Every class with a volatile method has such a `this`. */
    if (!name || strcmp(name, "this") == 0)
        return;
    qualifiers |= GPOINTER_TO_UINT(g_hash_table_lookup(index->qualifiers, name));
    g_hash_table_insert(index->qualifiers, name, GUINT_TO_POINTER(qualifiers));
}

static void note_global(struct unit_index *index, Dwarf_Die *die)
{
    const char *name = dwarf_diename(die);

    if (!name)
        return;
    struct global *known = g_hash_table_lookup(index->globals, name);
    if (!known) {
        known = g_new0(struct global, 1);
        g_hash_table_insert(index->globals, (char *)name, known);
    } else if (!dwarf_hasattr(die, DW_AT_specification)) {
        known->ambiguous = true;
    }
    known->die = *die;
}

static void note_variable(struct unit_index *index, Dwarf_Die *die, bool in_function)
{
    note_qualifiers(index, die);
    if (!in_function)
        note_global(index, die);
    if (variable_address(die))
        g_array_append_val(index->statics, *die);
}

static void walk(struct unit_index *index, Dwarf_Die *parent, bool in_function, unsigned depth);

static void visit(struct unit_index *index, Dwarf_Die *die, bool in_function, unsigned depth)
{
    switch (dwarf_tag(die)) {
    case DW_TAG_subprogram:
        if (index->is_c_family && !depth && dwarf_diename(die))
            g_hash_table_add(index->function_names, (char *)dwarf_diename(die));
        if (dwarf_hasattr(die, DW_AT_declaration))
            break;
        code_ranges_add(index->functions, die);
        walk(index, die, true, depth + 1);
        break;
    case DW_TAG_variable:
        note_variable(index, die, in_function);
        break;
    case DW_TAG_member:
        if (dwarf_hasattr(die, DW_AT_const_value))
            note_global(index, die);
        note_qualifiers(index, die);
        break;
    case DW_TAG_formal_parameter:
        note_qualifiers(index, die);
        break;
    case DW_TAG_typedef:
        /* Every trait of a template library has a `type`, and some of those are atomic. */
        if (g_strcmp0(dwarf_diename(die), "type") != 0)
            note_qualifiers(index, die);
        break;
    case DW_TAG_enumerator:
        note_global(index, die);
        break;
    case DW_TAG_namespace:
    case DW_TAG_structure_type:
    case DW_TAG_class_type:
    case DW_TAG_union_type:
    case DW_TAG_enumeration_type:
    case DW_TAG_lexical_block:
        walk(index, die, in_function, depth + 1);
        break;
    default:
        break;
    }
}

static void walk(struct unit_index *index, Dwarf_Die *parent, bool in_function, unsigned depth)
{
    Dwarf_Die child;

    if (depth < MAX_DIE_DEPTH)
        FOR_EACH_CHILD (child, parent)
            visit(index, &child, in_function, depth);
}

static struct unit_index *index_of(struct unit *unit)
{
    if (unit->index)
        return unit->index;
    struct unit_index *index = unit->index = g_new0(struct unit_index, 1);
    index->functions = g_array_new(false, false, sizeof(struct code_range));
    index->statics = g_array_new(false, false, sizeof(Dwarf_Die));
    index->function_names = g_hash_table_new(g_str_hash, g_str_equal);
    index->globals = g_hash_table_new_full(g_str_hash, g_str_equal, NULL, g_free);
    index->qualifiers = g_hash_table_new(g_str_hash, g_str_equal);
    index->is_c_family = unit->language != LANGUAGE_RUST;
    walk(index, &unit->die, false, 0);
    code_ranges_sort(index->functions);
    return index;
}

bool unit_function_at(struct unit *unit, uint64_t address, Dwarf_Die *function)
{
    struct code_range *range = code_ranges_find(index_of(unit)->functions, address);

    if (range)
        *function = range->die;
    return range;
}

bool unit_has_function(struct unit *unit, const char *name)
{
    return g_hash_table_contains(index_of(unit)->function_names, name);
}

Dwarf_Die *unit_global_named(struct unit *unit, const char *name)
{
    struct global *global = g_hash_table_lookup(index_of(unit)->globals, name);

    return global && !global->ambiguous ? &global->die : NULL;
}

unsigned unit_qualifiers_named(struct unit *unit, const char *name)
{
    return GPOINTER_TO_UINT(g_hash_table_lookup(index_of(unit)->qualifiers, name));
}

const GArray *unit_static_variables(struct unit *unit)
{
    return index_of(unit)->statics;
}
