#include "tracer/elf/search.h"
#include "tracer/elf/tables.h"

#include <gelf.h>

static bool kind_of(const GElf_Sym *symbol, uint8_t *kind)
{
    switch (GELF_ST_TYPE(symbol->st_info)) {
    case STT_FUNC:
        *kind = SYMBOL_FUNCTION;
        return true;
    case STT_GNU_IFUNC:
        *kind = SYMBOL_RESOLVER;
        return true;
    case STT_OBJECT:
        *kind = SYMBOL_DATA;
        return true;
    case STT_NOTYPE:
        *kind = SYMBOL_LABEL;
        return true;
    default:
        return false;
    }
}

static void read_table(struct elf_file *file, Elf *elf, Elf_Scn *section, size_t names)
{
    Elf_Data *data = elf_getdata(section, NULL);
    const char *unit = NULL;
    GElf_Sym entry;

    for (int i = 0; data && gelf_getsym(data, i, &entry); i++) {
        const char *name = elf_strptr(elf, names, entry.st_name);
        struct elf_symbol symbol = {
            .address = entry.st_value,
            .size = entry.st_size,
            .local = GELF_ST_BIND(entry.st_info) == STB_LOCAL,
        };

        if (GELF_ST_TYPE(entry.st_info) == STT_FILE)
            unit = name && *name ? g_string_chunk_insert(file->strings, name) : NULL;
        symbol.unit = symbol.local ? unit : NULL;
        if (!name || !*name || entry.st_shndx == SHN_UNDEF || entry.st_shndx == SHN_ABS ||
            !kind_of(&entry, &symbol.kind))
            continue;
        symbol.name = g_string_chunk_insert_len(file->strings, name, (gssize)strcspn(name, "@"));
        g_array_append_val(file->symbols, symbol);
    }
}

static bool read_tables(struct elf_file *file, Elf *elf, uint32_t type)
{
    guint before = file->symbols->len;

    for (Elf_Scn *section = NULL; (section = elf_nextscn(elf, section));) {
        GElf_Shdr header;

        if (gelf_getshdr(section, &header) && header.sh_type == type)
            read_table(file, elf, section, header.sh_link);
    }
    return file->symbols->len > before;
}

/* Of a function's aliases, the one that programs call has the fewest underscores and letters. */
static int compare_symbols(const void *a, const void *b)
{
    const struct elf_symbol *left = a, *right = b;
    int order = compare_addresses(a, b);

    if (!order)
        order = left->kind - right->kind;
    if (!order)
        order = (int)strspn(left->name, "_") - (int)strspn(right->name, "_");
    if (!order)
        order = left->local - right->local;
    return order ? order : (int)strlen(left->name) - (int)strlen(right->name);
}

void elf_read_symbols(struct elf_file *file)
{
    file->has_symtab = read_tables(file, file->elf, SHT_SYMTAB);
    read_tables(file, file->elf, SHT_DYNSYM);
    g_array_sort(file->symbols, compare_symbols);
}

void elf_adopt_symbols(struct elf_file *file, Elf *debug)
{
    if (file->has_symtab)
        return;
    file->has_symtab = read_tables(file, debug, SHT_SYMTAB);
    g_array_sort(file->symbols, compare_symbols);
}

const struct elf_symbol *elf_symbol_named(const struct elf_file *file, const char *name)
{
    const struct elf_symbol *found = NULL;

    for (guint i = 0; i < file->symbols->len && (!found || found->local); i++) {
        const struct elf_symbol *symbol = &g_array_index(file->symbols, struct elf_symbol, i);

        if (g_str_equal(symbol->name, name))
            found = symbol;
    }
    return found;
}

const struct elf_symbol *elf_symbol_at(const struct elf_file *file, uint64_t address)
{
    enum { MOST_LABELS_BETWEEN = 64 };
    const struct elf_symbol *symbols = (const struct elf_symbol *)file->symbols->data;
    const struct elf_symbol *found = NULL;
    size_t count = count_up_to(symbols, file->symbols->len, sizeof *symbols, address);

    for (size_t back = 1; back <= MIN(count, MOST_LABELS_BETWEEN); back++) {
        const struct elf_symbol *symbol = &symbols[count - back];

        if (found && symbol->address != found->address)
            break;
        if (address - symbol->address < MAX(symbol->size, 1))
            found = symbol;
    }
    return found;
}

bool name_matches_any(const char *const *globs, const char *name)
{
    for (; name && *globs; globs++)
        if (g_pattern_match_simple(*globs, name))
            return true;
    return false;
}
