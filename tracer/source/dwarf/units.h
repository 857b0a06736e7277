/* Compilation units and their line tables, each read when an address first leads to it. */
#pragma once

#include "tracer/source/dwarf/debug_file.h"

#include <glib.h>

/* Broken debug information can nest, and refer to itself, without end. */
#define MAX_DIE_DEPTH 200

enum language { LANGUAGE_C, LANGUAGE_CXX, LANGUAGE_RUST, LANGUAGE_OTHER };

/* Paths are interned: one file is one pointer. Line 0 is no line. */
struct position {
    const char *file;
    uint32_t line, column;
};

struct row {
    uint64_t address;
    struct position position;
    bool statement;
};

struct unit {
    struct debug_info *info;
    Dwarf_Die die;
    Dwarf_Die skeleton; /* holds the line table; differs from `die` under -gsplit-dwarf */
    uint8_t language;
    bool marks_fences;  /* its compiler gives a row to a fence that needs no instruction */
    bool merges_fences; /* and may make one row of line 0 of several */
    const char *folder, *main_file;
    GPtrArray *files;
    Dwarf_Lines *lines;
    size_t line_count;
    bool lines_read;
    struct unit_index *index;
};

struct debug_info {
    struct debug_file file;
    GArray *ranges;       /* struct code_range of each unit */
    GHashTable *units;    /* Dwarf_CU to struct unit */
    GHashTable *routines; /* a DIE's address to struct routine */
    GHashTable *children; /* see die_children() */
    GStringChunk *strings;
    struct text_files *sources; /* borrowed; NULL if there are none */
};

/* An entry of a table that is searched by address. */
struct code_range {
    uint64_t start, end;
    Dwarf_Die die;
};

void code_ranges_add(GArray *ranges, Dwarf_Die *die);
void code_ranges_sort(GArray *ranges);
struct code_range *code_ranges_find(GArray *ranges, uint64_t address);

void debug_info_open(struct debug_info *info, const char *path);
void debug_info_close(struct debug_info *info);

struct unit *unit_at(struct debug_info *info, uint64_t address);
struct unit *unit_of(struct debug_info *info, Dwarf_Die *die);

void for_each_unit(struct debug_info *info, void (*visit)(struct unit *, void *), void *data);

/* Every file that the unit's line table names. */
const GPtrArray *unit_files(struct unit *unit);

/* The file that an attribute such as DW_AT_call_file names, or NULL. */
const char *file_named_by(struct debug_info *info, Dwarf_Attribute *attribute);

/* Appends the rows of [start, end) to `rows` (struct row), after the one that covers `start` if
 * that begins earlier. */
void unit_rows(struct unit *unit, uint64_t start, uint64_t end, GArray *rows);

/* The last of `rows` at or before the address, or NULL. */
const struct row *row_covering(const GArray *rows, uint64_t address);

/* An unsigned attribute of the DIE or of its abstract origin; 0 if there is none. */
uint64_t die_number(Dwarf_Die *die, unsigned attribute);

#define FOR_EACH_CHILD(child, parent)                                                              \
    for (bool more_##child = dwarf_child(parent, &(child)) == 0; more_##child;                     \
         more_##child = dwarf_siblingof(&(child), &(child)) == 0)
