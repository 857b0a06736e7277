/* A module's symbols: its writable variables with their types, and its functions' names. */
#pragma once

#include "trace/trace.h"
#include "tracer/source/dwarf/units.h"

struct globals {
    GArray *variables; /* struct trace_symbol, by address */
    GArray *types;     /* struct trace_type */
};

void globals_read(struct globals *globals, struct debug_info *info);
void globals_clear(struct globals *globals);

/* struct trace_symbol, by address, with the names still mangled. */
GArray *function_symbols(struct debug_info *info);

/* The entry of such an array that holds the address, or NULL. */
struct trace_symbol *symbol_at(GArray *symbols, uint64_t address);
