#include "tracer/source/dwarf/variables.h"

#include "tracer/source/dwarf/children.h"
#include "tracer/source/dwarf/types.h"

#include <dwarf.h>

#define MAX_ORIGINS 4

Dwarf_Die die_origin(Dwarf_Die *die)
{
    Dwarf_Die origin = *die, next;
    Dwarf_Attribute attribute;

    for (int i = 0; i < MAX_ORIGINS; i++) {
        if (!dwarf_formref_die(dwarf_attr(&origin, DW_AT_abstract_origin, &attribute), &next))
            break;
        origin = next;
    }
    return origin;
}

uint64_t variable_address(Dwarf_Die *variable)
{
    Dwarf_Attribute location, indexed;
    Dwarf_Addr address;
    Dwarf_Block block;
    Dwarf_Op *steps;
    size_t count;

    /* Most variables live in registers or frames: a look at the first byte spares their parsing. */
    if (dwarf_formblock(dwarf_attr(variable, DW_AT_location, &location), &block) != 0 ||
        !block.length)
        return 0;
    uint8_t first = block.data[0];
    if (first != DW_OP_addr && first != DW_OP_addrx && first != DW_OP_GNU_addr_index)
        return 0;
    if (dwarf_getlocation(&location, &steps, &count) != 0 || count != 1)
        return 0;
    if (first == DW_OP_addr)
        return steps[0].number;
    if (dwarf_getlocation_attr(&location, steps, &indexed) != 0)
        return 0;
    return dwarf_formaddr(&indexed, &address) == 0 ? address : 0;
}

static bool literal_of(const Dwarf_Op *steps, size_t count, uint64_t *value)
{
    if (count != 2 || steps[1].atom != DW_OP_stack_value)
        return false;
    if (steps[0].atom >= DW_OP_lit0 && steps[0].atom <= DW_OP_lit31)
        *value = steps[0].atom - DW_OP_lit0;
    else if (steps[0].atom >= DW_OP_const1u && steps[0].atom <= DW_OP_consts)
        *value = steps[0].number;
    else
        return false;
    return true;
}

static bool location_is_literal(Dwarf_Attribute *location, uint64_t *value)
{
    Dwarf_Addr base, start, end;
    Dwarf_Op *steps;
    size_t count;
    bool found = false;

    for (ptrdiff_t at = 0;
         (at = dwarf_getlocations(location, at, &base, &start, &end, &steps, &count)) > 0;) {
        uint64_t literal;
        if (!literal_of(steps, count, &literal) || (found && literal != *value))
            return false;
        *value = literal;
        found = true;
    }
    return found;
}

bool variable_constant(struct debug_info *info, Dwarf_Die *variable, uint64_t *value)
{
    Dwarf_Attribute attribute;

    if (dwarf_attr_integrate(variable, DW_AT_const_value, &attribute))
        return dwarf_formudata(&attribute, value) == 0;
    uint64_t address = variable_address(variable);
    if (address) {
        struct type type = type_of(variable);
        uint64_t size = type_size(&type);
        return size && debug_file_read_constant(&info->file, address, size, value);
    }
    return dwarf_attr(variable, DW_AT_location, &attribute) &&
           location_is_literal(&attribute, value);
}

struct search {
    const char *name;
    uint32_t line;
    Dwarf_Die best;
    uint64_t best_line;
    bool found;
};

/* Of several variables of one name, the one declared last before the line shadows the others. */
static void search_among(struct search *search, const GArray *variables)
{
    for (guint i = 0; i < variables->len; i++) {
        struct named_child *variable = &g_array_index(variables, struct named_child, i);
        if (g_strcmp0(variable->name, search->name) != 0)
            continue;
        uint64_t line = die_number(&variable->die, DW_AT_decl_line);
        if (line <= search->line && (!search->found || line > search->best_line)) {
            search->best = variable->die;
            search->best_line = line;
            search->found = true;
        }
    }
}

bool variable_named(struct debug_info *info, Dwarf_Die *function, const char *name, uint32_t line,
                    Dwarf_Die *variable)
{
    struct search search = { .name = name, .line = line };
    Dwarf_Die origin = die_origin(function);

    search_among(&search, die_children(info, function));
    if (origin.addr != function->addr)
        search_among(&search, die_children(info, &origin));
    *variable = search.best;
    return search.found;
}

int parameter_number(Dwarf_Die *function, const char *name)
{
    Dwarf_Die origin = die_origin(function), child;
    int number = 0;

    FOR_EACH_CHILD (child, &origin) {
        if (dwarf_tag(&child) != DW_TAG_formal_parameter)
            continue;
        const char *own = dwarf_diename(&child);
        if (g_strcmp0(own, name) == 0)
            return number;
        number += !dwarf_hasattr_integrate(&child, DW_AT_artificial) && g_strcmp0(own, "self") != 0;
    }
    return -1;
}
