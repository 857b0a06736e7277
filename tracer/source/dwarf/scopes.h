/* A function's tree of inlined calls. libdw's own dwarf_getscopes() walks the unit for every
 * address, and cannot find a call of zero length, which is all that a fence leaves. */
#pragma once

#include "tracer/source/dwarf/units.h"

/* A function of the source, however many times it was inlined. */
struct routine {
    Dwarf_Die die;
    struct unit *unit;        /* where it was written, which LTO makes differ from where it is */
    const char *name;         /* bare: "load" */
    const char *display;      /* see routine_display() */
    struct position declared; /* `file` may be NULL */
};

struct scope_range {
    uint64_t start, end; /* may be empty */
};

/* The function itself, or one inlined call in it. */
struct scope {
    Dwarf_Die die;
    struct routine *routine;
    struct scope *parent, *first_child, *next_sibling;
    struct position call; /* in the parent */
    uint32_t depth;
    uint32_t range_count;
    struct scope_range ranges[];
};

struct routine *routine_of(struct debug_info *info, Dwarf_Die *die);

/* Qualified, without template arguments or parameters: "std::atomic::load". */
const char *routine_display(struct routine *routine);

/* Every scope of the function, parents first; the array owns them. */
GPtrArray *scopes_read(struct debug_info *info, Dwarf_Die *function);

/* The innermost scope below `root` that holds the address; at worst `root`. */
struct scope *scope_at(struct scope *root, uint64_t address);

/* Whether a range holds the address or ends at it. */
bool scope_touches(const struct scope *scope, uint64_t address);
