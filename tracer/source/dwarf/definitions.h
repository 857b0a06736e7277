/* The macro definitions that -g3 records. */
#pragma once

#include "tracer/source/dwarf/units.h"

/* Each is a string "NAME(parameters) body" of the debug file. Empty without -g3. */
GPtrArray *unit_definitions(struct unit *unit);
