/* What the files of this folder share. */
#pragma once

#include "tracer/source/dwarf/globals.h"
#include "tracer/source/function/function.h"
#include "tracer/source/source.h"

struct source {
    struct context context;
    GPtrArray *functions; /* struct source_function */
    GPtrArray *owned;     /* memory that was handed out */
    struct globals globals;
    GArray *function_symbols;
    GArray *caveats;
};

void frame_append(struct source *source, const char *function, struct position position,
                  GArray *frames);

/* Appends the frames of a place. Its address names it where there is no scope. */
void frames_append(struct source *source, struct place place, uint64_t address, GArray *frames);

void source_function_free(void *function);
