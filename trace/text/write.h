/* Writes a trace in its text form, with all that bears on its verdicts. */
#pragma once

#include "trace/trace.h"

#include <stdio.h>

void text_trace_write(const struct trace *trace, FILE *out);
