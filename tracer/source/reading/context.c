#include "tracer/source/reading/context.h"

#include "tracer/source/dwarf/definitions.h"
#include "tracer/source/dwarf/index.h"

#include <dwarf.h>

void context_open(struct context *context, const char *path, const char *source_root)
{
    debug_info_open(&context->info, path);
    context->files = text_files_new(source_root, context->info.file.modified);
    context->info.sources = context->files;
    context->macros = macro_store_new(context->files);
    context->roles = g_hash_table_new(NULL, NULL);
    context->macro_mentions = g_hash_table_new(NULL, NULL);
    context->routine_mentions =
        g_hash_table_new_full(NULL, NULL, NULL, (GDestroyNotify)g_array_unref);
    context->scope_trees =
        g_hash_table_new_full(NULL, NULL, NULL, (GDestroyNotify)g_ptr_array_unref);
    for (int platform = 0; platform < PLATFORM_COUNT; platform++)
        context->macro_tables[platform] = g_hash_table_new(NULL, NULL);
}

void context_close(struct context *context)
{
    if (context->exported)
        g_hash_table_unref(context->exported);
    for (int platform = 0; platform < PLATFORM_COUNT; platform++)
        g_hash_table_unref(context->macro_tables[platform]);
    g_hash_table_unref(context->scope_trees);
    g_hash_table_unref(context->routine_mentions);
    g_hash_table_unref(context->macro_mentions);
    g_hash_table_unref(context->roles);
    macro_store_free(context->macros);
    text_files_free(context->files);
    debug_info_close(&context->info);
}

const char *context_keep(struct context *context, const char *text)
{
    return g_string_chunk_insert_const(context->info.strings, text);
}

enum file_role context_role(struct context *context, const char *path)
{
    void *role = NULL;

    if (path && !g_hash_table_lookup_extended(context->roles, path, NULL, &role)) {
        role = GUINT_TO_POINTER(file_role_of(path));
        g_hash_table_insert(context->roles, (char *)path, role);
    }
    return GPOINTER_TO_UINT(role);
}

const struct lexed *context_lexed(struct context *context, const char *path)
{
    struct text_file *file = path ? text_file_named(context->files, path) : NULL;

    return file ? text_file_lexed(file) : NULL;
}

static void fill_macros(struct macro_table *table, struct unit *unit, enum platform platform)
{
    g_autoptr(GPtrArray) recorded =
        platform == PLATFORM_BUILT ? unit_definitions(unit) : g_ptr_array_new();

    for (guint i = 0; i < recorded->len; i++)
        macro_table_define(table, recorded->pdata[i]);
    if (recorded->len)
        return;
    g_autoptr(GPtrArray) paths = g_ptr_array_new();
    g_ptr_array_add(paths, (char *)unit->main_file);
    g_ptr_array_extend(paths, (GPtrArray *)unit_files(unit), NULL, NULL);
    macro_table_read(table, paths);
}

const struct macro_table *context_macros(struct context *context, struct unit *unit,
                                         enum platform platform)
{
    struct macro_table *table = g_hash_table_lookup(context->macro_tables[platform], unit);

    if (table)
        return table;
    table = macro_table_new(context->macros);
    if (unit->language != LANGUAGE_RUST)
        fill_macros(table, unit, platform);
    g_hash_table_insert(context->macro_tables[platform], unit, table);
    return table;
}

static void add_exported(struct unit *unit, void *exported)
{
    if (unit->language == LANGUAGE_RUST)
        return;
    const GArray *statics = unit_static_variables(unit);
    for (guint i = 0; i < statics->len; i++) {
        Dwarf_Die *variable = &g_array_index(statics, Dwarf_Die, i);
        if (dwarf_diename(variable) && dwarf_hasattr_integrate(variable, DW_AT_external))
            g_hash_table_insert(exported, (char *)dwarf_diename(variable), variable);
    }
}

Dwarf_Die *context_global(struct context *context, struct unit *unit, const char *name)
{
    Dwarf_Die *own = unit_global_named(unit, name);

    if (own || unit->language == LANGUAGE_RUST)
        return own;
    /* clang describes a variable only in the unit that defines it. */
    if (!context->exported) {
        context->exported = g_hash_table_new(g_str_hash, g_str_equal);
        for_each_unit(&context->info, add_exported, context->exported);
    }
    return g_hash_table_lookup(context->exported, name);
}

bool context_function_at(struct context *context, uint64_t address, Dwarf_Die *function)
{
    struct unit *unit = unit_at(&context->info, address);

    return unit && unit_function_at(unit, address, function);
}

const GPtrArray *context_scopes_at(struct context *context, uint64_t address)
{
    Dwarf_Die function;

    if (!context_function_at(context, address, &function))
        return NULL;
    GPtrArray *scopes = g_hash_table_lookup(context->scope_trees, function.addr);
    if (!scopes) {
        scopes = scopes_read(&context->info, &function);
        g_hash_table_insert(context->scope_trees, function.addr, scopes);
    }
    return scopes;
}

static const struct region *function_in(struct context *context, const char *path, const char *name,
                                        const struct lexed **lexed)
{
    *lexed = context_lexed(context, path);
    return *lexed ? lexed_function_named(*lexed, name) : NULL;
}

const struct region *context_function_named(struct context *context, const struct routine *caller,
                                            const char *name, const struct lexed **lexed)
{
    const struct region *body = function_in(context, caller->declared.file, name, lexed);
    const GPtrArray *files = unit_files(caller->unit);

    if (context_role(context, caller->declared.file) != FILE_USER)
        return body;
    for (guint i = 0; !body && i < files->len; i++)
        if (context_role(context, files->pdata[i]) == FILE_USER)
            body = function_in(context, files->pdata[i], name, lexed);
    return body;
}

const struct meaning *routine_word(struct context *context, const struct routine *routine)
{
    bool rust = routine->unit->language == LANGUAGE_RUST;
    enum file_role role = context_role(context, routine->declared.file);
    const struct meaning *meaning =
        role == FILE_ATOMICS ? word_named(routine->name, true, rust) : NULL;

    if (!meaning)
        meaning = word_named(routine->name, false, rust);
    if (!meaning || role > FILE_LIBRARY)
        return meaning;
    /* The program's own fence() or barrier() may be anything, such as a meeting of threads. */
    bool common = meaning->word.flags & WORD_NEEDS_ORDER ||
                  (meaning->word.kind == SITE_FENCE && meaning->word.strength == FENCE_COMPILER);
    return common ? NULL : meaning;
}

bool routine_implements(struct context *context, const struct routine *routine)
{
    enum file_role role = context_role(context, routine->declared.file);

    return role == FILE_ATOMICS || (role != FILE_USER && routine_word(context, routine));
}
