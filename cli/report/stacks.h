/* Where each thread stood when a program crashed or hung. */
#pragma once

#include "trace/trace.h"

#include <stdio.h>

void stacks_print(FILE *out, const struct trace *trace);
