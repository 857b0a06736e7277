/* The variables that a function keeps in its stack frame. */
#pragma once

#include <elfutils/libdw.h>
#include <glib.h>

#define BASE_IS_FRAME_ADDRESS (-1)

struct source_stack_object {
    int base; /* a DWARF register number, or the canonical frame address */
    int64_t offset;
    uint64_t size; /* 0 if unknown */
};

/* Appends those of the function, of its blocks and of what was inlined into it. */
void stack_objects_of(Dwarf_Die *function, GArray *objects);
