/* Judges text traces for the tests of the models. */
#pragma once

#include "replay/verdict/verdict.h"

struct judged {
    struct trace *trace;
    struct graph *graph;
    GPtrArray *findings;
};

struct judged judged_read(const char *text);
void judged_clear(struct judged *judged);

/* Adds to the findings. */
enum verdict judged_under(struct judged *judged, enum model model);

/* The models under which a trace gets that verdict. */
model_set models_that_say(enum verdict verdict, const char *text);
