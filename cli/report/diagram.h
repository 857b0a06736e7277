/* A finding's cycle as a litmus test is drawn: a column for each thread. */
#pragma once

#include "replay/finding/finding.h"

#include <stdio.h>

void diagram_print(FILE *out, const struct trace *trace, const struct finding *finding);
