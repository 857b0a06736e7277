/* Analysed files by identity, so that a program that is run many times is read once. */
#pragma once

#include "tracer/record.h"

enum file_use {
    USE_LIBRARY = 0,
    USE_PROGRAM = 1 << 0,
    USE_UNPROBED = 1 << 1, /* unless --module names it */
};

/* `use` is a set of enum file_use. The cache owns the result. A failure is remembered too. */
struct module *module_cache_open(struct module_cache *cache, const char *path, unsigned use,
                                 GError **error);

/* Fails if --function or --module has left no access to probe in any file so far. */
bool module_cache_has_selection(const struct module_cache *cache, GError **error);
