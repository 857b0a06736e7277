/* What one walk over a unit's entries finds: its functions by address, and its names. */
#pragma once

#include "tracer/source/dwarf/units.h"

struct unit_index;

void unit_index_free(struct unit_index *index);

/* The function whose code holds the address. */
bool unit_function_at(struct unit *unit, uint64_t address, Dwarf_Die *function);

/* Whether the unit declares or defines a function of that name. */
bool unit_has_function(struct unit *unit, const char *name);

/* The variable, constant or enumerator of that name outside any function; NULL if there is none,
 * or if several namespaces have one. */
Dwarf_Die *unit_global_named(struct unit *unit, const char *name);

/* The qualifiers (enum qualifier) of any field, variable or type of that name, with those of what
 * it points to. This is what remains when an expression's type cannot be followed. */
unsigned unit_qualifiers_named(struct unit *unit, const char *name);

/* Every variable with a fixed address (Dwarf_Die), the static ones of functions too. */
const GArray *unit_static_variables(struct unit *unit);
