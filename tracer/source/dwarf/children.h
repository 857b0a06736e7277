/* The fields of a record and the variables of a function, listed once. A C++ class has hundreds of
 * other children, which libdw would otherwise decode at every look-up. */
#pragma once

#include "tracer/source/dwarf/units.h"

struct named_child {
    const char *name; /* NULL for a base class or an anonymous member */
    Dwarf_Die die;
};

/* struct named_child, those of nested blocks too. The array belongs to `info`. */
const GArray *die_children(struct debug_info *info, Dwarf_Die *parent);
