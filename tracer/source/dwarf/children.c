#include "tracer/source/dwarf/children.h"

#include <dwarf.h>

static void collect(GArray *children, Dwarf_Die *parent, unsigned depth)
{
    Dwarf_Die child;

    FOR_EACH_CHILD (child, parent) {
        int tag = dwarf_tag(&child);
        if (tag == DW_TAG_lexical_block && depth < MAX_DIE_DEPTH)
            collect(children, &child, depth + 1);
        if (tag != DW_TAG_member && tag != DW_TAG_inheritance && tag != DW_TAG_variable &&
            tag != DW_TAG_formal_parameter && tag != DW_TAG_template_value_parameter)
            continue;
        struct named_child named = { dwarf_diename(&child), child };
        g_array_append_val(children, named);
    }
}

const GArray *die_children(struct debug_info *info, Dwarf_Die *parent)
{
    GArray *children = g_hash_table_lookup(info->children, parent->addr);

    if (!children) {
        children = g_array_new(false, false, sizeof(struct named_child));
        collect(children, parent, 0);
        g_hash_table_insert(info->children, parent->addr, children);
    }
    return children;
}
