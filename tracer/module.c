#include "tracer/module_private.h"

enum { STRING_CHUNK = 4096 };

static void analyse(struct module *module, const struct module_options *options)
{
    Elf *debug = source_debug_elf(module_source(module));

    if (debug)
        elf_adopt_symbols(module->file, debug);
    module->code = code_scan(module->file);
    module->functions = code_functions(module->code, &module->function_count);
    module->routines = g_new0(struct routine, module->function_count);
    module_find_owners(module);
    module_choose_scope(module, options);
    module_find_sites(module, options);
}

struct module *module_open(const char *path, const struct module_options *options, GError **error)
{
    struct elf_file *file = elf_file_open(path, error);

    if (!file)
        return NULL;
    struct module *module = g_new0(struct module, 1);
    module->file = file;
    module->source_root = g_strdup(options->source_root);
    module->sites = g_array_new(false, false, sizeof(struct probe_site));
    module->origins = g_array_new(false, false, sizeof(struct site_origin));
    module->calls = g_hash_table_new(NULL, NULL);
    module->strings = g_string_chunk_new(STRING_CHUNK);
    bool wanted = !options->unprobed || (options->modules && is_asked_for(file, options->modules));
    if (wanted && owner_of_file(file) != OWNER_C_LIBRARY)
        analyse(module, options);
    return module;
}

void module_free(struct module *module)
{
    if (!module)
        return;
    for (guint i = 0; i < module->origins->len; i++)
        g_free(g_array_index(module->origins, struct site_origin, i).described);
    for (size_t i = 0; i < module->function_count; i++) {
        flow_free(module->routines[i].graph);
        g_free(module->routines[i].usages);
        dataflow_free(module->routines[i].dataflow);
    }
    g_free(module->routines);
    g_array_unref(module->sites);
    g_array_unref(module->origins);
    g_hash_table_unref(module->calls);
    g_string_chunk_free(module->strings);
    if (module->source)
        source_free(module->source);
    code_free(module->code);
    elf_file_close(module->file);
    g_free(module->source_root);
    g_free(module);
}

const struct probe_site *module_sites(const struct module *module, size_t *count)
{
    *count = module->sites->len;
    return (const struct probe_site *)module->sites->data;
}

struct source *module_source(struct module *module)
{
    if (!module->source)
        module->source = source_open(module->file->path, module->source_root);
    return module->source;
}

void module_frames_at(struct module *module, uint64_t address, GArray *frames)
{
    source_frames_at(module_source(module), address, frames);
}

const char *module_path(const struct module *module)
{
    return module->file->path;
}

const char *module_build_id(const struct module *module)
{
    return module->file->build_id;
}

const struct elf_file *module_file(const struct module *module)
{
    return module->file;
}

const struct code *module_code(const struct module *module)
{
    return module->code;
}

const struct flow_graph *module_flow_at(struct module *module, uint64_t address)
{
    const struct function *function = module->code ? code_function_at(module->code, address) : NULL;

    return function ? routine_graph(module, function->index) : NULL;
}

struct module_coverage module_coverage(const struct module *module)
{
    return module->coverage;
}

static G_GNUC_PRINTF(4, 5) void add_caveat(struct module *module, GArray *caveats,
                                           struct trace_caveat caveat, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_autofree char *text = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    caveat.text = g_string_chunk_insert_const(module->strings, text);
    if (caveat.count)
        g_array_append_val(caveats, caveat);
}

static const char *why_left_out(enum module_scope scope)
{
    if (scope == SCOPE_CALLS)
        return "--module does not name it";
    if (scope == SCOPE_NAMED)
        return "--function does not name them";
    return "they are far from any atomic; --function or --module takes them in";
}

/* A call is known by its instruction, and one through a table in the data could go anywhere. */
static const char *lock_in_a_table(const struct elf_file *file)
{
    for (guint i = 0; i < file->slots->len; i++) {
        const struct elf_slot *slot = &g_array_index(file->slots, struct elf_slot, i);
        enum library_call call = slot->name && !slot->linkage && !slot->target
                                     ? library_call_named(slot->name)
                                     : CALL_NONE;

        if (call >= CALL_MUTEX_LOCK && call <= CALL_SEM_POST)
            return slot->name;
    }
    return NULL;
}

void module_caveats(struct module *module, GArray *caveats)
{
    g_autofree char *name = g_path_get_basename(module->file->path);
    struct module_coverage coverage = module->coverage;

    if (coverage.scope == SCOPE_NOTHING)
        return;
    uint64_t uncharted = coverage.scope == SCOPE_CALLS ? 0 : code_uncharted_bytes(module->code);
    const GArray *stale = source_caveats(module->source);
    add_caveat(module, caveats,
               (struct trace_caveat){ CAVEAT_UNPROBED_MODULE, coverage.functions_left_out, NULL },
               "Loads and stores were not probed in %zu of the %zu functions of %s: %s.",
               coverage.functions_left_out, coverage.functions, name, why_left_out(coverage.scope));
    add_caveat(
        module, caveats,
        (struct trace_caveat){ CAVEAT_UNPROBED_SITES, coverage.instructions_unreached, NULL },
        "Some code of %s (instructions: about %zu) was not probed: no known path reaches it, so it "
        "may be data.",
        name, coverage.instructions_unreached);
    add_caveat(module, caveats, (struct trace_caveat){ CAVEAT_UNPROBED_MODULE, uncharted, NULL },
               "%" G_GUINT64_FORMAT " bytes among the code of %s were not probed: no symbol or "
               "unwind entry says that they are code; keep its symbols.",
               uncharted, name);
    const char *lock = lock_in_a_table(module->file);
    add_caveat(
        module, caveats, (struct trace_caveat){ CAVEAT_UNSEEN_LOCKS, lock != NULL, NULL },
        "%s keeps a pointer to %s, and calls through it are not seen. So a prediction may be "
        "false, none is forced, and no data race is reported; point to a function of your own "
        "that makes the call.",
        name, lock ? lock : "");
    g_array_append_vals(caveats, stale->data, stale->len);
}
