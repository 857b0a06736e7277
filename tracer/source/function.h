/* One function of the binary, beside its source. */
#pragma once

#include "tracer/source/state.h"

struct source_function {
    struct source *source;
    struct source_instruction *instructions;
    size_t count;
};

void function_free(void *function);
