/* What the unwind tables say about code. They survive stripping, since exceptions need them. */
#pragma once

#include "tracer/elf/elf_file.h"

/* A function, or a part of one. */
struct unwind_entry {
    struct elf_range range;
    uint64_t handlers; /* the address of its exception table, or 0 */
    bool inside_frame; /* a frame is already set up at its start, so no call arrives there */
};

/* An exception that leaves a call in `calls` continues at `pad`. */
struct landing {
    struct elf_range calls;
    uint64_t pad;
};

/* A new array of struct unwind_entry, in no order. */
GArray *elf_unwind_entries(const struct elf_file *file);

/* Appends to `landings`. Returns false if the exception table cannot be read to its end. */
bool elf_landings(const struct elf_file *file, const struct unwind_entry *entry, GArray *landings);
