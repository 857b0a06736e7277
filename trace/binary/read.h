/* Reads the binary form of a trace. */
#pragma once

#include "trace/trace.h"

/* Stops after `most_events`. `name` is for messages. */
struct trace *binary_trace_read(GBytes *bytes, const char *name, uint32_t most_events,
                                GError **error);
