/* A module's debug information beside its source files: what reading a statement draws on. */
#pragma once

#include "tracer/source/dwarf/scopes.h"
#include "tracer/source/text/macros.h"
#include "tracer/source/words/vocabulary.h"

struct context {
    struct debug_info info;
    struct text_files *files;
    struct macro_store *macros;
    GHashTable *roles;                        /* an interned path to its enum file_role */
    GHashTable *macro_tables[PLATFORM_COUNT]; /* struct unit to struct macro_table */
    GHashTable *macro_mentions;               /* struct macro to what it mentions */
    GHashTable *routine_mentions;             /* struct routine to routine_mentions() */
    GHashTable *scope_trees;                  /* a function's DIE to its scopes */
    GHashTable *exported;                     /* name to Dwarf_Die, over all units */
};

/* A point of the source as one instance of a function reaches it. `scope` is NULL where there is
 * no debug information. */
struct place {
    struct scope *scope;
    struct position position;
};

static inline struct place place_of_call(const struct scope *scope)
{
    return (struct place){ scope->parent, scope->call };
}

void context_open(struct context *context, const char *path, const char *source_root);
void context_close(struct context *context);

/* `path` is interned, or NULL. */
enum file_role context_role(struct context *context, const char *path);

/* NULL if the file cannot be had. */
const struct lexed *context_lexed(struct context *context, const char *path);

const struct macro_table *context_macros(struct context *context, struct unit *unit,
                                         enum platform platform);

/* The global that a unit means by a name, also one that it only declares; or NULL. */
Dwarf_Die *context_global(struct context *context, struct unit *unit, const char *name);

/* The scopes of the function that holds an address, the function itself first; or NULL. */
const GPtrArray *context_scopes_at(struct context *context, uint64_t address);

bool context_function_at(struct context *context, uint64_t address, Dwarf_Die *function);

/* The body of the function that `caller` means by a name: one of its own file, or of the program's
 * other files in its unit. NULL if there is none, or several. */
const struct region *context_function_named(struct context *context, const struct routine *caller,
                                            const char *name, const struct lexed **lexed);

/* The word that a function of the source implements, or NULL. */
const struct meaning *routine_word(struct context *context, const struct routine *routine);

/* Whether the function is part of a library's implementation of words. */
bool routine_implements(struct context *context, const struct routine *routine);

/* A copy that lasts as long as the context. */
const char *context_keep(struct context *context, const char *text);
