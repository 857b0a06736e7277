/* Lines of a report that fit the terminal. */
#pragma once

#include "replay/model/model.h"
#include "trace/number_text.h"

#include <stdio.h>

/* Sentences read badly in a wide window, and a diagram can use all of it. */
int prose_width(FILE *out);
int prose_full_width(FILE *out);

/* Wraps printable `text`. The first line starts with `lead`, and the others line up after it. */
void prose_print(FILE *out, const char *lead, const char *text);

/* How many columns printable `text` takes. */
int prose_columns(const char *text);

/* "48,211 events", "1 event". The caller frees it. */
char *prose_count(uint64_t count, const char *noun);

/* "x86-64 and arm64". The caller frees it. */
char *prose_models(model_set models);
