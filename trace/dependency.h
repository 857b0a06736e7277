/* The dependencies of one event, whether a text trace states them or a recording's sites do. */
#pragma once

#include "trace/trace.h"

enum { MAX_DEPENDENCIES = 32 };

/* Returns how many it wrote to `out`. */
size_t trace_dependencies_of(const struct trace *trace, uint32_t event,
                             struct dependency out[MAX_DEPENDENCIES]);
