#include "tracer/source/dwarf/definitions.h"

#include <dwarf.h>
#include <gelf.h>

struct collector {
    Dwarf *dwarf;
    GPtrArray *definitions;
    GHashTable *imported;
    const Elf_Data *section;
};

static const Elf_Data *macro_section(Dwarf *dwarf)
{
    Elf *elf = dwarf_getelf(dwarf);
    size_t names;
    GElf_Shdr header;

    if (elf_getshdrstrndx(elf, &names) != 0)
        return NULL;
    for (Elf_Scn *section = elf_nextscn(elf, NULL); section; section = elf_nextscn(elf, section)) {
        const char *name =
            gelf_getshdr(section, &header) ? elf_strptr(elf, names, header.sh_name) : NULL;

        if (name && strstr(name, "debug_macro"))
            return elf_getdata(section, NULL);
    }
    return NULL;
}

/* libdw follows a header's table of operands without looking where the section ends. No compiler
 * writes such a table, so one that claims to have it is damaged. */
static bool header_is_sound(const struct collector *collector, Dwarf_Word offset)
{
    enum { FLAGS_AT = 2, HAS_OPERAND_TABLE = 4 };
    const Elf_Data *section = collector->section;

    return section && section->d_buf && offset < section->d_size &&
           section->d_size - offset > FLAGS_AT &&
           !(((const uint8_t *)section->d_buf)[offset + FLAGS_AT] & HAS_OPERAND_TABLE);
}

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
            dwarf_formudata(&attribute, &offset) == 0 && header_is_sound(collector, offset) &&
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
    Dwarf *dwarf = dwarf_cu_getdwarf(unit->die.cu);
    struct collector collector = { dwarf, g_ptr_array_new(), imported, macro_section(dwarf) };
    Dwarf_Attribute attribute;
    Dwarf_Word offset;

    if ((dwarf_attr(&unit->die, DW_AT_macros, &attribute) ||
         dwarf_attr(&unit->die, DW_AT_GNU_macros, &attribute)) &&
        (dwarf_formudata(&attribute, &offset) != 0 || !header_is_sound(&collector, offset)))
        return collector.definitions;
    if (dwarf_getmacros(&unit->die, collect, &collector, DWARF_GETMACROS_START) < 0)
        g_ptr_array_set_size(collector.definitions, 0);
    return collector.definitions;
}
