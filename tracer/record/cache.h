/* Analysed files by identity, so that a program that is run many times is read once. */
#pragma once

#include "tracer/record.h"

/* The cache owns the result. A failure is remembered too. */
struct module *module_cache_open(struct module_cache *cache, const char *path, bool main_program,
                                 GError **error);

/* Fails if --function or --module has left no access to probe in any file so far. */
bool module_cache_has_selection(const struct module_cache *cache, GError **error);
