/* An ELF file and its debug information, which may live in a file of its own. */
#pragma once

#include <elfutils/libdw.h>
#include <stdbool.h>
#include <time.h>

struct elf_image {
    Elf *elf; /* NULL if the file could not be read */
    int descriptor;
};

struct debug_file {
    struct elf_image program, separate;
    Dwarf *dwarf;             /* NULL if there is none */
    struct timespec modified; /* of the program */
};

void debug_file_open(struct debug_file *file, const char *path);
void debug_file_close(struct debug_file *file);

/* Reads a constant of at most 8 bytes from the program's read-only data. */
bool debug_file_read_constant(const struct debug_file *file, uint64_t address, uint64_t size,
                              uint64_t *value);
