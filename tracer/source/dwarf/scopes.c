#include "tracer/source/dwarf/scopes.h"

#include "tracer/source/dwarf/demangle.h"
#include "tracer/source/dwarf/types.h"
#include "tracer/source/dwarf/variables.h"

#include <dwarf.h>

static const char *bare_name(struct debug_info *info, const char *name)
{
    if (!name)
        return "";
    const char *arguments = g_str_has_prefix(name, "operator") ? NULL : strchr(name, '<');
    return arguments ? g_string_chunk_insert_len(info->strings, name, arguments - name) : name;
}

struct routine *routine_of(struct debug_info *info, Dwarf_Die *die)
{
    Dwarf_Die origin = die_origin(die);
    struct routine *routine = g_hash_table_lookup(info->routines, origin.addr);
    Dwarf_Attribute file;

    if (routine)
        return routine;
    routine = g_new0(struct routine, 1);
    routine->die = origin;
    routine->unit = unit_of(info, &origin);
    routine->name = bare_name(info, dwarf_diename(&origin));
    routine->declared.file =
        file_named_by(info, dwarf_attr_integrate(&origin, DW_AT_decl_file, &file));
    routine->declared.line = die_number(&origin, DW_AT_decl_line);
    g_hash_table_insert(info->routines, origin.addr, routine);
    return routine;
}

/* A lambda is the call operator of a class without a name. NULL for any other function. */
static char *lambda_name(struct routine *routine)
{
    struct debug_info *info = routine->unit->info;
    Dwarf_Attribute file;
    Dwarf_Die object;

    if (!g_str_has_prefix(routine->name, "operator()") ||
        (!variable_named(info, &routine->die, "__closure", UINT32_MAX, &object) &&
         !variable_named(info, &routine->die, "this", UINT32_MAX, &object)))
        return NULL;
    struct type pointer = type_of(&object), closure = type_target(&pointer);
    if (!type_is_record(&closure))
        return NULL;
    const char *name = dwarf_diename(&closure.die);
    const char *path = file_named_by(info, dwarf_attr(&closure.die, DW_AT_decl_file, &file));
    if (!path || (name && !g_str_has_prefix(name, "<lambda")))
        return NULL;
    g_autofree char *base = g_path_get_basename(path);
    return g_strdup_printf("lambda at %s:%u", base,
                           (unsigned)die_number(&closure.die, DW_AT_decl_line));
}

const char *routine_display(struct routine *routine)
{
    Dwarf_Attribute attribute;

    if (routine->display)
        return routine->display;
    const char *symbol =
        dwarf_formstring(dwarf_attr_integrate(&routine->die, DW_AT_linkage_name, &attribute));
    g_autofree char *name = lambda_name(routine);
    if (!name)
        name = symbol ? demangle_short(symbol) : g_strdup(routine->name);
    routine->display = g_string_chunk_insert_const(routine->unit->info->strings, name);
    return routine->display;
}

struct reader {
    struct debug_info *info;
    GPtrArray *scopes;
    GArray *ranges;
};

static void read_ranges(Dwarf_Die *die, GArray *ranges)
{
    struct scope_range range;
    Dwarf_Attribute entry;
    Dwarf_Addr base;

    g_array_set_size(ranges, 0);
    for (ptrdiff_t at = 0; (at = dwarf_ranges(die, at, &base, &range.start, &range.end)) > 0;)
        g_array_append_val(ranges, range);
    if (!ranges->len &&
        dwarf_formaddr(dwarf_attr(die, DW_AT_entry_pc, &entry), &range.start) == 0) {
        range.end = range.start;
        g_array_append_val(ranges, range);
    }
}

static struct scope *add_scope(struct reader *reader, Dwarf_Die *die, struct scope *parent)
{
    Dwarf_Attribute file;

    read_ranges(die, reader->ranges);
    size_t bytes = reader->ranges->len * sizeof(struct scope_range);
    struct scope *scope = g_malloc0(sizeof *scope + bytes);
    if (bytes)
        memcpy(scope->ranges, reader->ranges->data, bytes);
    scope->range_count = reader->ranges->len;
    scope->die = *die;
    scope->routine = routine_of(reader->info, die);
    g_ptr_array_add(reader->scopes, scope);
    if (!parent)
        return scope;
    scope->parent = parent;
    scope->depth = parent->depth + 1;
    scope->next_sibling = parent->first_child;
    parent->first_child = scope;
    scope->call.file = file_named_by(reader->info, dwarf_attr(die, DW_AT_call_file, &file));
    scope->call.line = die_number(die, DW_AT_call_line);
    scope->call.column = die_number(die, DW_AT_call_column);
    return scope;
}

static void read_block(struct reader *reader, Dwarf_Die *block, struct scope *scope, unsigned depth)
{
    Dwarf_Die child;

    if (depth > MAX_DIE_DEPTH)
        return;
    FOR_EACH_CHILD (child, block) {
        int tag = dwarf_tag(&child);
        if (tag == DW_TAG_inlined_subroutine)
            read_block(reader, &child, add_scope(reader, &child, scope), depth + 1);
        else if (tag == DW_TAG_lexical_block)
            read_block(reader, &child, scope, depth + 1);
    }
}

GPtrArray *scopes_read(struct debug_info *info, Dwarf_Die *function)
{
    g_autoptr(GArray) ranges = g_array_new(false, false, sizeof(struct scope_range));
    struct reader reader = { info, g_ptr_array_new_with_free_func(g_free), ranges };

    read_block(&reader, function, add_scope(&reader, function, NULL), 0);
    return reader.scopes;
}

static bool scope_holds(const struct scope *scope, uint64_t address, uint64_t slack)
{
    for (uint32_t i = 0; i < scope->range_count; i++)
        if (scope->ranges[i].start <= address && address < scope->ranges[i].end + slack)
            return true;
    return false;
}

bool scope_touches(const struct scope *scope, uint64_t address)
{
    return scope_holds(scope, address, 1);
}

struct scope *scope_at(struct scope *root, uint64_t address)
{
    for (struct scope *child = root->first_child; child; child = child->next_sibling)
        if (scope_holds(child, address, 0))
            return scope_at(child, address);
    return root;
}
