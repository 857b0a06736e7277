/* The steps of opening a file that read its symbol and relocation tables. */
#pragma once

#include "tracer/elf/elf_file.h"

void elf_read_symbols(struct elf_file *file);

/* Reads the slots and the soname. `dynamic` is the address of the dynamic section, or 0. Returns
 * whether the file needs a library. */
bool elf_read_linkage(struct elf_file *file, uint64_t dynamic);

/* The terminated string at `address`, or NULL. */
const char *elf_string_at(const struct elf_file *file, uint64_t address);
