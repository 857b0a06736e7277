/* Relocations are read as the loader reads them, through the dynamic section, so that a file
 * without section headers still has names for its calls. */
#include "tracer/elf/search.h"
#include "tracer/elf/tables.h"

enum { WORD_BITS = 64 };

struct dynamic {
    uint64_t values[DT_NUM];
    bool needs_library;
};

static bool copy_from(const struct elf_file *file, uint64_t address, void *out, size_t size)
{
    size_t available;
    const uint8_t *bytes = elf_bytes_at(file, address, &available);

    if (!bytes || available < size)
        return false;
    memcpy(out, bytes, size);
    return true;
}

static void read_dynamic(const struct elf_file *file, uint64_t address, struct dynamic *dynamic)
{
    Elf64_Dyn entry;

    for (; copy_from(file, address, &entry, sizeof entry) && entry.d_tag != DT_NULL;
         address += sizeof entry) {
        if (entry.d_tag > 0 && entry.d_tag < DT_NUM)
            dynamic->values[entry.d_tag] = entry.d_un.d_val;
        dynamic->needs_library |= entry.d_tag == DT_NEEDED;
    }
}

static void name_slot(const struct elf_file *file, const struct dynamic *dynamic,
                      const Elf64_Rela *relocation, struct elf_slot *slot)
{
    Elf64_Sym symbol;
    uint64_t address = dynamic->values[DT_SYMTAB] + ELF64_R_SYM(relocation->r_info) * sizeof symbol;

    if (!copy_from(file, address, &symbol, sizeof symbol))
        return;
    if (relocation->r_addend == 0)
        slot->name = elf_string_at(file, dynamic->values[DT_STRTAB] + symbol.st_name);
    if (symbol.st_shndx != SHN_UNDEF)
        slot->target = symbol.st_value + relocation->r_addend;
    slot->resolved = slot->target && ELF64_ST_TYPE(symbol.st_info) == STT_GNU_IFUNC;
}

static void add_slot(struct elf_file *file, const struct dynamic *dynamic,
                     const Elf64_Rela *relocation)
{
    uint32_t type = ELF64_R_TYPE(relocation->r_info);
    struct elf_slot slot = {
        .address = relocation->r_offset,
        .resolved = type == R_X86_64_IRELATIVE,
        .linkage = type != R_X86_64_RELATIVE && type != R_X86_64_64,
    };

    if (type == R_X86_64_RELATIVE || type == R_X86_64_IRELATIVE)
        slot.target = relocation->r_addend;
    else if (type == R_X86_64_GLOB_DAT || type == R_X86_64_JUMP_SLOT || type == R_X86_64_64)
        name_slot(file, dynamic, relocation, &slot);
    else if (type != R_X86_64_TPOFF64)
        return;
    g_array_append_val(file->slots, slot);
}

static void read_relocations(struct elf_file *file, const struct dynamic *dynamic, uint64_t start,
                             uint64_t size)
{
    Elf64_Rela relocation;

    for (uint64_t at = 0; at < size && copy_from(file, start + at, &relocation, sizeof relocation);
         at += sizeof relocation)
        add_slot(file, dynamic, &relocation);
}

static void add_packed_slot(struct elf_file *file, uint64_t address)
{
    struct elf_slot slot = { .address = address };

    if (elf_read(file, address, sizeof slot.target, &slot.target))
        g_array_append_val(file->slots, slot);
}

/* An even entry is an address; an odd one is a bitmap of the 63 words that follow. */
static void read_packed_relocations(struct elf_file *file, uint64_t start, uint64_t size)
{
    uint64_t entry, next = 0;

    for (uint64_t at = 0; at < size && elf_read(file, start + at, sizeof entry, &entry);
         at += sizeof entry) {
        if (!(entry & 1)) {
            add_packed_slot(file, entry);
            next = entry + sizeof entry;
            continue;
        }
        for (int bit = 1; bit < WORD_BITS; bit++, next += sizeof entry)
            if (entry >> bit & 1)
                add_packed_slot(file, next);
    }
}

bool elf_read_linkage(struct elf_file *file, uint64_t address)
{
    struct dynamic dynamic = { 0 };
    const uint64_t *values = dynamic.values;
    struct elf_range indirect;

    if (address)
        read_dynamic(file, address, &dynamic);
    else if (elf_section_range(file, ".rela.plt", &indirect) ||
             elf_section_range(file, ".rela.dyn", &indirect))
        read_relocations(file, &dynamic, indirect.start, indirect.end - indirect.start);
    read_relocations(file, &dynamic, values[DT_RELA], values[DT_RELASZ]);
    read_relocations(file, &dynamic, values[DT_JMPREL], values[DT_PLTRELSZ]);
    read_packed_relocations(file, values[DT_RELR], values[DT_RELRSZ]);
    sort_unique(file->slots);
    if (values[DT_SONAME])
        file->soname = elf_string_at(file, values[DT_STRTAB] + values[DT_SONAME]);
    return dynamic.needs_library;
}

const struct elf_slot *elf_slot_at(const struct elf_file *file, uint64_t address)
{
    const struct elf_slot *slot = record_up_to(file->slots, address);

    return slot && slot->address == address ? slot : NULL;
}

bool elf_imports_any(const struct elf_file *file, const char *const *globs)
{
    for (guint i = 0; i < file->slots->len; i++) {
        const struct elf_slot *slot = &g_array_index(file->slots, struct elf_slot, i);

        if (!slot->target && name_matches_any(globs, slot->name))
            return true;
    }
    return false;
}
