/* Variables and parameters: where they live, and their values where these are constant. */
#pragma once

#include "tracer/source/dwarf/units.h"

/* The fixed address of a variable, or 0. */
uint64_t variable_address(Dwarf_Die *variable);

/* The value of a variable, a parameter or an enumerator, if it only ever has one. */
bool variable_constant(struct debug_info *info, Dwarf_Die *variable, uint64_t *value);

/* The local variable or parameter that `name` means at `line` of a function or inlined call. */
bool variable_named(struct debug_info *info, Dwarf_Die *function, const char *name, uint32_t line,
                    Dwarf_Die *variable);

/* The place of a parameter among those that a call spells out, or -1. */
int parameter_number(Dwarf_Die *function, const char *name);

/* The abstract entry of which this is an instance, or the entry itself. */
Dwarf_Die die_origin(Dwarf_Die *die);
