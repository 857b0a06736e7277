#include "tracer/source/state.h"

struct source *source_open(const char *path, const char *source_root)
{
    struct source *source = g_new0(struct source, 1);

    context_open(&source->context, path, source_root);
    source->functions = g_ptr_array_new_with_free_func(source_function_free);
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
    context_close(&source->context);
    g_free(source);
}

bool source_has_debug_info(const struct source *source)
{
    return source->context.info.ranges->len > 0;
}

Elf *source_debug_elf(const struct source *source)
{
    return source->context.info.file.separate.elf;
}

void source_stack_objects(struct source *source, uint64_t address, GArray *objects)
{
    Dwarf_Die function;

    if (context_function_at(&source->context, address, &function))
        stack_objects_of(&function, objects);
}

static const struct globals *globals_of(struct source *source)
{
    if (!source->globals.variables)
        globals_read(&source->globals, &source->context.info);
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
    const struct text_file *file = text_file_named(source->context.files, path);

    return file ? file->text : NULL;
}

const GArray *source_caveats(struct source *source)
{
    const GPtrArray *files = text_files_read(source->context.files);

    g_array_set_size(source->caveats, 0);
    for (guint i = 0; i < files->len; i++) {
        const struct text_file *file = files->pdata[i];
        if (!file->newer || (!file->lexed && file_role_of(file->path) != FILE_USER))
            continue;
        g_autofree char *text = g_strdup_printf("%s is newer than the binary, so the orders read "
                                                "from it may be wrong; rebuild the program.",
                                                file->found);
        struct trace_caveat caveat = { CAVEAT_STALE_SOURCE, 1,
                                       context_keep(&source->context, text) };
        g_array_append_val(source->caveats, caveat);
    }
    return source->caveats;
}
