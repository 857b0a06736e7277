/* An x86-64 executable or shared library, opened for reading. Addresses are as linked. Every
 * lookup checks its bounds, so a truncated or corrupt file costs knowledge and nothing else. */
#pragma once

#include "trace/error.h"

#include <libelf.h>
#include <stdint.h>

struct elf_segment {
    uint64_t address, size;
    uint64_t offset, file_size;
    bool writable, executable;
};

enum elf_symbol_kind { SYMBOL_FUNCTION, SYMBOL_RESOLVER, SYMBOL_DATA, SYMBOL_LABEL };

/* A symbol that this file defines. SYMBOL_RESOLVER is an indirect function's. */
struct elf_symbol {
    uint64_t address, size;
    const char *name; /* mangled, with no version */
    const char *unit; /* the file that a local symbol was compiled from, or NULL */
    uint8_t kind;
    bool local;
};

/* A word that the loader fills in. */
struct elf_slot {
    uint64_t address;
    const char *name; /* of the symbol whose address it gets, or NULL */
    uint64_t target;  /* that address if it lies in this file, else 0 */
    bool resolved;    /* `target` is an indirect function's resolver */
    bool linkage;     /* part of the GOT, which only the loader writes */
};

struct elf_range {
    uint64_t start, end;
};

/* Read-only for its users. */
struct elf_file {
    char *path;
    char *build_id;          /* hexadecimal, or "" */
    const char *interpreter; /* NULL for a static program and for most libraries */
    const char *soname;      /* or NULL */
    Elf *elf;
    const uint8_t *image; /* the whole file */
    size_t image_size;
    uint64_t entry;
    bool position_independent;
    bool is_static; /* has an entry point, and needs neither a loader nor a library */
    bool has_symtab;
    struct elf_range relro;
    uint64_t eh_frame_header; /* its address, or 0 */
    GArray *segments;         /* struct elf_segment: the loaded ones */
    GArray *symbols;          /* struct elf_symbol, by address; the plainest alias first */
    GArray *slots;            /* struct elf_slot, by address */
    GStringChunk *strings;
};

/* Refuses what is not a 64-bit x86 executable or library, naming what it is. */
struct elf_file *elf_file_open(const char *path, GError **error);
void elf_file_close(struct elf_file *file);

/* NULL if the address is not loaded from this file. */
const struct elf_segment *elf_segment_at(const struct elf_file *file, uint64_t address);

/* Both fail for what is not both in the file and in memory. */
bool elf_offset_of(const struct elf_file *file, uint64_t address, uint64_t *offset);
bool elf_address_of(const struct elf_file *file, uint64_t offset, uint64_t *address);

/* The file's bytes at `address`, and how many follow in that segment; NULL if there are none. */
const uint8_t *elf_bytes_at(const struct elf_file *file, uint64_t address, size_t *available);

/* The little-endian number of `size` bytes (at most 8) at `address`. */
bool elf_read(const struct elf_file *file, uint64_t address, size_t size, uint64_t *value);

/* Where a section is loaded; false if the file has none of that name. */
bool elf_section_range(const struct elf_file *file, const char *name, struct elf_range *range);

/* Whether the program can never write there: code, constants, the GOT and the rest of RELRO. */
bool elf_is_constant(const struct elf_file *file, uint64_t address);

/* Takes in the symbols of a separate debug file, for a file that was stripped. */
void elf_adopt_symbols(struct elf_file *file, Elf *debug);

/* NULL if there is none. The first prefers a global symbol; the second finds one that covers or
 * starts at the address. */
const struct elf_symbol *elf_symbol_named(const struct elf_file *file, const char *name);
const struct elf_symbol *elf_symbol_at(const struct elf_file *file, uint64_t address);

/* The GOT entry or other relocated word at `address`, or NULL. */
const struct elf_slot *elf_slot_at(const struct elf_file *file, uint64_t address);

/* The lists of globs end in NULL. A NULL name matches none. */
bool name_matches_any(const char *const *globs, const char *name);
bool elf_imports_any(const struct elf_file *file, const char *const *globs);

static inline bool elf_range_holds(struct elf_range range, uint64_t address)
{
    return address >= range.start && address < range.end;
}
