/* The macros that a compilation unit may have seen. */
#pragma once

#include "tracer/source/text/conditions.h"
#include "tracer/source/text/files.h"

struct macro {
    const char *definition; /* "NAME(a, b) body", as .debug_macro has it too */
    size_t length;
    uint8_t live[PLATFORM_COUNT];
    bool overridable; /* a default, which the command line may have replaced */
    GArray *tokens;   /* see macro_tokens() */
};

/* What the units of one module share. */
struct macro_store;

struct macro_table {
    struct macro_store *store;
    GHashTable *by_name; /* to a GSList of struct macro */
    bool incomplete;     /* a header was not found */
};

struct macro_store *macro_store_new(struct text_files *files);
void macro_store_free(struct macro_store *store);

/* The store owns the table. */
struct macro_table *macro_table_new(struct macro_store *store);

/* Adds a definition that the compiler recorded. The text must outlive the store. */
void macro_table_define(struct macro_table *table, const char *definition);

/* Adds every #define of the files, and of the headers that they include. */
void macro_table_read(struct macro_table *table, const GPtrArray *paths);

const GSList *macros_named(const struct macro_table *table, const char *name);

/* The whole definition: name, parameters and body. */
const GArray *macro_tokens(const struct macro_table *table, struct macro *macro);

/* The index in those of the body's first token: 1 if the macro has no parameter list. */
uint32_t macro_body(const GArray *tokens);

GStringChunk *macro_strings(const struct macro_table *table);
