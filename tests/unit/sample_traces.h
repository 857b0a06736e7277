/* Traces for tests and for the fuzzers' seeds, made from text. A mistake ends the program. */
#pragma once

#include "trace/trace.h"

struct trace *typed_trace(const char *text);

/* Writes the events as a recording would have them, in the order given and with a flush every
 * `flush_every`, and with one of everything else that a recording holds. Each event gets a site
 * from its `at=`, and its stated dependencies become those of the site. */
void record_typed_trace(const char *text, const char *path, uint32_t flush_every);

/* What `export --format text` gives. The caller frees it. */
char *text_of_trace(const struct trace *trace);
