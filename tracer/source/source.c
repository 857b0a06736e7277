#include "tracer/source/function.h"

#include "tracer/source/dwarf/index.h"

struct source *source_open(const char *path, const char *source_root)
{
    struct source *source = g_new0(struct source, 1);

    debug_info_open(&source->info, path);
    source->files = text_files_new(source_root, source->info.file.modified);
    source->roles = g_hash_table_new(NULL, NULL);
    source->scope_trees =
        g_hash_table_new_full(NULL, NULL, NULL, (GDestroyNotify)g_ptr_array_unref);
    source->functions = g_ptr_array_new_with_free_func(function_free);
    source->owned = g_ptr_array_new_with_free_func(g_free);
    source->caveats = g_array_new(false, false, sizeof(struct trace_caveat));
    return source;
}

void source_free(struct source *source)
{
    if (!source)
        return;
    g_array_unref(source->caveats);
    if (source->function_symbols)
        g_array_unref(source->function_symbols);
    globals_clear(&source->globals);
    g_ptr_array_unref(source->owned);
    g_ptr_array_unref(source->functions);
    g_hash_table_unref(source->scope_trees);
    g_hash_table_unref(source->roles);
    text_files_free(source->files);
    debug_info_close(&source->info);
    g_free(source);
}

bool source_has_debug_info(const struct source *source)
{
    return source->info.ranges->len > 0;
}

Elf *source_debug_elf(const struct source *source)
{
    return source->info.file.separate.elf;
}

enum file_role source_file_role(struct source *source, const char *path)
{
    void *role;

    if (!g_hash_table_lookup_extended(source->roles, path, NULL, &role)) {
        role = GUINT_TO_POINTER(file_role_of(path));
        g_hash_table_insert(source->roles, (char *)path, role);
    }
    return GPOINTER_TO_UINT(role);
}

static bool function_at(struct source *source, uint64_t address, Dwarf_Die *function)
{
    struct unit *unit = unit_at(&source->info, address);

    return unit && unit_function_at(unit, address, function);
}

const GPtrArray *source_scopes_at(struct source *source, uint64_t address)
{
    Dwarf_Die function;

    if (!function_at(source, address, &function))
        return NULL;
    GPtrArray *scopes = g_hash_table_lookup(source->scope_trees, function.addr);
    if (!scopes) {
        scopes = scopes_read(&source->info, &function);
        g_hash_table_insert(source->scope_trees, function.addr, scopes);
    }
    return scopes;
}

void source_stack_objects(struct source *source, uint64_t address, GArray *objects)
{
    Dwarf_Die function;

    if (function_at(source, address, &function))
        stack_objects_of(&function, objects);
}

const struct meaning *routine_word(struct source *source, const struct routine *routine)
{
    bool rust = routine->unit->language == LANGUAGE_RUST;
    const char *file = routine->declared.file;
    enum file_role role = file ? source_file_role(source, file) : FILE_USER;
    const struct meaning *meaning =
        role == FILE_ATOMICS ? word_named(routine->name, true, rust) : NULL;

    if (!meaning)
        meaning = word_named(routine->name, false, rust);
    /* The program's own fence() or barrier() may be anything, such as a meeting of threads. */
    if (meaning && role == FILE_USER &&
        (meaning->word.flags & WORD_NEEDS_ORDER ||
         (meaning->word.kind == SITE_FENCE && meaning->word.strength == FENCE_COMPILER)))
        return NULL;
    return meaning;
}

static const struct globals *globals_of(struct source *source)
{
    if (!source->globals.variables)
        globals_read(&source->globals, &source->info);
    return &source->globals;
}

const GArray *source_globals(struct source *source)
{
    return globals_of(source)->variables;
}

const GArray *source_types(struct source *source)
{
    return globals_of(source)->types;
}

const char *source_text(struct source *source, const char *path)
{
    const struct text_file *file = text_file_named(source->files, path);

    return file ? file->text : NULL;
}

const GArray *source_caveats(struct source *source)
{
    const GPtrArray *files = text_files_read(source->files);

    g_array_set_size(source->caveats, 0);
    for (guint i = 0; i < files->len; i++) {
        const struct text_file *file = files->pdata[i];
        if (!file->newer)
            continue;
        g_autofree char *text = g_strdup_printf("%s is newer than the binary, so the orders read "
                                                "from it may be wrong; rebuild the program.",
                                                file->found);
        struct trace_caveat caveat = { CAVEAT_STALE_SOURCE, 1,
                                       g_string_chunk_insert_const(source->info.strings, text) };
        g_array_append_val(source->caveats, caveat);
    }
    return source->caveats;
}
