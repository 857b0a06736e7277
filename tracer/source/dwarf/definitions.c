#include "tracer/source/dwarf/definitions.h"

#include <dwarf.h>

struct collector {
    Dwarf *dwarf;
    GPtrArray *definitions;
    GHashTable *imported;
};

static int collect(Dwarf_Macro *macro, void *data)
{
    struct collector *collector = data;
    Dwarf_Attribute attribute;
    Dwarf_Word offset;
    unsigned opcode = 0;
    const char *text;

    dwarf_macro_opcode(macro, &opcode);
    if (opcode == DW_MACRO_import) {
        if (dwarf_macro_param(macro, 0, &attribute) == 0 &&
            dwarf_formudata(&attribute, &offset) == 0 &&
            g_hash_table_size(collector->imported) < UINT16_MAX &&
            g_hash_table_add(collector->imported, GSIZE_TO_POINTER(offset)))
            dwarf_getmacros_off(collector->dwarf, offset, collect, collector,
                                DWARF_GETMACROS_START);
    } else if (opcode == DW_MACRO_define || opcode == DW_MACRO_define_strp ||
               opcode == DW_MACRO_define_strx) {
        if (dwarf_macro_param(macro, 1, &attribute) == 0 && (text = dwarf_formstring(&attribute)))
            g_ptr_array_add(collector->definitions, (char *)text);
    }
    return DWARF_CB_OK;
}

GPtrArray *unit_definitions(struct unit *unit)
{
    g_autoptr(GHashTable) imported = g_hash_table_new(NULL, NULL);
    struct collector collector = { dwarf_cu_getdwarf(unit->die.cu), g_ptr_array_new(), imported };

    if (dwarf_getmacros(&unit->die, collect, &collector, DWARF_GETMACROS_START) < 0)
        g_ptr_array_set_size(collector.definitions, 0);
    return collector.definitions;
}
