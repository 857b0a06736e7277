/* What the files of this folder share. */
#pragma once

#include "tracer/source/dwarf/globals.h"
#include "tracer/source/dwarf/scopes.h"
#include "tracer/source/source.h"
#include "tracer/source/text/files.h"
#include "tracer/source/vocabulary.h"

struct source {
    struct debug_info info;
    struct text_files *files;
    GHashTable *roles;       /* an interned path to its enum file_role */
    GHashTable *scope_trees; /* a function's DIE to its scopes */
    GPtrArray *functions;    /* struct source_function */
    GPtrArray *owned;        /* memory that was handed out */
    struct globals globals;
    GArray *function_symbols;
    GArray *caveats;
};

/* A point of the source as one instance of a function reaches it. `scope` is NULL where there is
 * no debug information. */
struct place {
    struct scope *scope;
    struct position position;
};

enum file_role source_file_role(struct source *source, const char *path);

/* The scopes of the function that holds an address, the function itself first; or NULL. */
const GPtrArray *source_scopes_at(struct source *source, uint64_t address);

/* The word that a function of the source implements, or NULL. */
const struct meaning *routine_word(struct source *source, const struct routine *routine);

/* Appends the frames of a place. Its address names it where there is no scope. */
void frames_append(struct source *source, struct place place, uint64_t address, GArray *frames);

/* The last of `rows` at or before the address, or NULL. */
const struct row *row_covering(const GArray *rows, uint64_t address);
