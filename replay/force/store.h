/* Adds what a search has shown to its trace, in the form that replay/results.h reads. */
#pragma once

#include "replay/force/search.h"

#include <jansson.h>

/* `settings` is an object for the commands' own use, and is taken over. Results for findings that
 * are not among `inquiries` are kept. */
bool results_store(const char *path, const struct analysis *analysis, const struct lab *lab,
                   const GArray *inquiries, model_set models, json_t *settings, GError **error);

/* Puts another recording of the program in the place of the one at `path`. */
bool results_replace_trace(const char *path, GBytes *bytes, const struct lab *lab, GError **error);

/* Writes a trial's trace as a file of its own. */
bool results_save_trace(const char *path, GBytes *bytes, const struct lab *lab, GError **error);

/* Asked before the trials, which would otherwise be in vain. */
bool results_can_be_stored(const char *path, const struct analysis *analysis, GError **error);
