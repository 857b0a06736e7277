/* What the fuzz targets do with an input once it has been read. */
#pragma once

#include "replay/analysis.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Analyses the trace, and reports and exports the result in every way. `choice` picks the models.
 * Besides crashes, it catches a text export that cannot be read back. */
void drive(const struct trace *trace, const struct intent *intent, uint64_t choice);

/* Loads a trace of either form, and drives it. */
void load_and_drive(GBytes *bytes);
