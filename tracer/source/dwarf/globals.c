/* The symbol table says which variables there are, since it survives where DWARF does not; DWARF
 * adds their types and the names that the programmer gave them. */
#include "tracer/source/dwarf/globals.h"

#include "tracer/source/dwarf/demangle.h"
#include "tracer/source/dwarf/index.h"
#include "tracer/source/dwarf/types.h"
#include "tracer/source/dwarf/variables.h"

#include <dwarf.h>
#include <gelf.h>

#define MAX_TYPE_NESTING 16
#define MAX_DIMENSIONS   8

struct reader {
    struct globals *globals;
    GHashTable *numbers; /* a type's DIE to its index */
};

static bool is_writable(Elf *elf, size_t section)
{
    GElf_Shdr header;

    return gelf_getshdr(elf_getscn(elf, section), &header) && header.sh_flags & SHF_WRITE;
}

static void add_symbols(GArray *symbols, Elf *elf, unsigned kind)
{
    for (Elf_Scn *section = NULL; elf && (section = elf_nextscn(elf, section));) {
        GElf_Shdr header;
        GElf_Sym entry;

        if (!gelf_getshdr(section, &header) ||
            (header.sh_type != SHT_SYMTAB && header.sh_type != SHT_DYNSYM))
            continue;
        Elf_Data *data = elf_getdata(section, NULL);
        for (int i = 0; data && gelf_getsym(data, i, &entry); i++) {
            if (GELF_ST_TYPE(entry.st_info) != kind || !entry.st_size ||
                entry.st_shndx == SHN_UNDEF ||
                (kind == STT_OBJECT && !is_writable(elf, entry.st_shndx)))
                continue;
            struct trace_symbol symbol = { elf_strptr(elf, header.sh_link, entry.st_name),
                                           entry.st_value, entry.st_size, NO_TYPE };
            if (symbol.name)
                g_array_append_val(symbols, symbol);
        }
    }
}

static int compare_symbols(const void *left, const void *right)
{
    const struct trace_symbol *a = left, *b = right;

    return (a->address > b->address) - (a->address < b->address);
}

static GArray *read_symbols(struct debug_info *info, unsigned kind)
{
    GArray *symbols = g_array_new(false, false, sizeof(struct trace_symbol));
    guint kept = 0;

    add_symbols(symbols, info->file.program.elf, kind);
    add_symbols(symbols, info->file.separate.elf, kind);
    g_array_sort(symbols, compare_symbols);
    struct trace_symbol *all = (struct trace_symbol *)symbols->data;
    for (guint i = 0; i < symbols->len; i++)
        if (!kept || all[i].address != all[kept - 1].address)
            all[kept++] = all[i];
    return g_array_set_size(symbols, kept);
}

GArray *function_symbols(struct debug_info *info)
{
    return read_symbols(info, STT_FUNC);
}

static int compare_with_address(const void *address, const void *entry)
{
    const struct trace_symbol *symbol = entry;
    uint64_t wanted = *(const uint64_t *)address;

    return wanted < symbol->address ? -1 : wanted - symbol->address >= symbol->size;
}

struct trace_symbol *symbol_at(GArray *symbols, uint64_t address)
{
    if (!symbols->len)
        return NULL;
    return bsearch(&address, symbols->data, symbols->len, sizeof(struct trace_symbol),
                   compare_with_address);
}

static uint32_t append_type(struct reader *reader, struct trace_type type)
{
    g_array_append_val(reader->globals->types, type);
    return reader->globals->types->len - 1;
}

static uint32_t convert_type(struct reader *reader, struct type type, int depth);

/* One DWARF array with two bounds is an array of arrays. */
static uint32_t convert_array(struct reader *reader, struct type *array, int depth)
{
    uint64_t counts[MAX_DIMENSIONS];
    size_t dimensions = 0;
    Dwarf_Die bound;
    uint32_t inner = convert_type(reader, type_target(array), depth + 1);

    FOR_EACH_CHILD (bound, &array->die)
        if (dwarf_tag(&bound) == DW_TAG_subrange_type && dimensions < MAX_DIMENSIONS)
            counts[dimensions++] = dwarf_hasattr(&bound, DW_AT_upper_bound)
                                       ? die_number(&bound, DW_AT_upper_bound) + 1
                                       : die_number(&bound, DW_AT_count);
    while (inner != NO_TYPE && dimensions--) {
        uint64_t size = g_array_index(reader->globals->types, struct trace_type, inner).size;
        inner = append_type(
            reader, (struct trace_type){ .size = size * counts[dimensions], .element = inner });
    }
    return inner;
}

/* The fields of base classes and of anonymous members count as the record's own. */
static void collect_fields(struct reader *reader, struct type *record, uint64_t base,
                           GArray *fields, int depth)
{
    Dwarf_Die member;

    FOR_EACH_CHILD (member, &record->die) {
        int tag = dwarf_tag(&member);
        if ((tag != DW_TAG_member && tag != DW_TAG_inheritance) ||
            dwarf_hasattr(&member, DW_AT_declaration) || dwarf_hasattr(&member, DW_AT_bit_size))
            continue;
        struct type type = type_of(&member);
        struct trace_field field = { dwarf_diename(&member),
                                     base + die_number(&member, DW_AT_data_member_location),
                                     NO_TYPE };
        if (field.name) {
            field.type = convert_type(reader, type, depth + 1);
            g_array_append_val(fields, field);
        } else if (type_is_record(&type) && depth < MAX_TYPE_NESTING) {
            collect_fields(reader, &type, field.offset, fields, depth + MAX_TYPE_NESTING / 4);
        }
    }
}

/* Nobody wants to read `flag._M_base._M_i`, or Rust's `flag.v.value`. */
static bool is_opaque(struct type *type)
{
    const char *name = dwarf_diename(&type->die);

    return type->qualifiers & QUALIFIER_ATOMIC ||
           (name && (g_str_has_prefix(name, "Atomic") || strcmp(name, "atomic_flag") == 0));
}

static uint32_t convert_record(struct reader *reader, struct type *record, int depth)
{
    GArray *fields = g_array_new(false, false, sizeof(struct trace_field));
    struct trace_type type = { .size = type_size(record), .element = NO_TYPE };

    if (type_is_record(record) && record->tag != DW_TAG_union_type && !is_opaque(record))
        collect_fields(reader, record, 0, fields, depth);
    type.field_count = fields->len;
    type.fields = (struct trace_field *)g_array_free(fields, false);
    return append_type(reader, type);
}

static uint32_t convert_type(struct reader *reader, struct type type, int depth)
{
    if (!type_known(&type) || type.reference || depth > MAX_TYPE_NESTING)
        return NO_TYPE;
    void *known;
    if (g_hash_table_lookup_extended(reader->numbers, type.die.addr, NULL, &known))
        return GPOINTER_TO_UINT(known);
    /* A type that claims to contain itself then finds nothing. */
    g_hash_table_insert(reader->numbers, type.die.addr, GUINT_TO_POINTER(NO_TYPE));
    uint32_t number = type_is_array(&type) ? convert_array(reader, &type, depth)
                                           : convert_record(reader, &type, depth);
    g_hash_table_insert(reader->numbers, type.die.addr, GUINT_TO_POINTER(number));
    return number;
}

static void add_unit_types(struct unit *unit, void *data)
{
    struct reader *reader = data;
    const GArray *statics = unit_static_variables(unit);

    for (guint i = 0; i < statics->len; i++) {
        Dwarf_Die *variable = &g_array_index(statics, Dwarf_Die, i);
        uint64_t address = variable_address(variable);
        struct trace_symbol *symbol = symbol_at(reader->globals->variables, address);
        if (!symbol || symbol->address != address || symbol->type != NO_TYPE)
            continue;
        symbol->type = convert_type(reader, type_of(variable), 0);
        /* The compiler renames a function's static variable to `count.3`. */
        if (strchr(symbol->name, '.') && dwarf_diename(variable))
            symbol->name = dwarf_diename(variable);
    }
}

void globals_read(struct globals *globals, struct debug_info *info)
{
    g_autoptr(GHashTable) numbers = g_hash_table_new(NULL, NULL);
    struct reader reader = { globals, numbers };

    globals->variables = read_symbols(info, STT_OBJECT);
    globals->types = g_array_new(false, false, sizeof(struct trace_type));
    for (guint i = 0; i < globals->variables->len; i++) {
        struct trace_symbol *symbol = &g_array_index(globals->variables, struct trace_symbol, i);
        g_autofree char *name = demangle_short(symbol->name);
        name[strcspn(name, "@")] = '\0';
        symbol->name = g_string_chunk_insert(info->strings, name);
    }
    for_each_unit(info, add_unit_types, &reader);
}

void globals_clear(struct globals *globals)
{
    if (!globals->variables)
        return;
    for (guint i = 0; i < globals->types->len; i++)
        g_free(g_array_index(globals->types, struct trace_type, i).fields);
    g_array_unref(globals->types);
    g_array_unref(globals->variables);
}
