/* Copies into the trace what is known of the code and data that events refer to, so that it can
 * be read without the binary. */
#include "tracer/record/state.h"
#include "tracer/record/tools.h"
#include "tracer/source/source.h"

struct described_module {
    struct recorded_module file;
    const GArray *variables; /* NULL if it has no site */
    uint32_t *type_numbers;  /* NULL until its types are in the trace */
};

void recorded_module_free(void *file)
{
    struct described_module *described = file;

    g_free(described->file.site_numbers);
    g_free(described->type_numbers);
    g_free(described);
}

struct recorded_module *describe_module(struct recorder *recorder, struct module *module,
                                        const char *path)
{
    struct described_module *described = g_hash_table_lookup(recorder->files, module);
    size_t sites;

    if (described)
        return &described->file;
    module_sites(module, &sites);
    described = g_new0(struct described_module, 1);
    described->file = (struct recorded_module){
        .module = module,
        .site_numbers = g_new(uint32_t, sites),
        .number = trace_writer_add_module(recorder->writer,
                                          &(struct trace_module){ path, module_build_id(module) }),
    };
    for (size_t i = 0; i < sites; i++)
        described->file.site_numbers[i] = NO_SITE;
    /* This can take a while, so it is done before any event is waiting. */
    if (sites > 0)
        described->variables = source_globals(module_source(module));
    g_hash_table_insert(recorder->files, module, described);
    return &described->file;
}

static void add_source(struct recorder *recorder, struct module *module, const char *path)
{
    if (!*path || g_hash_table_contains(recorder->sources, path))
        return;
    g_hash_table_add(recorder->sources, g_strdup(path));

    const char *text = source_text(module_source(module), path);
    if (text)
        trace_writer_add_source(recorder->writer, &(struct trace_source){ path, text });
}

uint32_t recorder_add_site(struct recorder *recorder, struct recorded_module *file, size_t site)
{
    struct site described = *module_describe(file->module, site);

    recorder->result->probed_code_ran = true;
    described.module = file->number;
    for (uint32_t i = 0; i < described.frame_count; i++)
        add_source(recorder, file->module, described.frames[i].file);
    return file->site_numbers[site] = trace_writer_add_site(recorder->writer, &described);
}

static uint32_t type_number(const struct described_module *described, uint32_t type)
{
    return type == NO_TYPE ? NO_TYPE : described->type_numbers[type];
}

static void add_types(struct recorder *recorder, struct described_module *described)
{
    const GArray *types = source_types(module_source(described->file.module));

    described->type_numbers = g_new0(uint32_t, types->len + 1);
    for (guint i = 0; i < types->len; i++) {
        struct trace_type type = g_array_index(types, struct trace_type, i);
        g_autofree struct trace_field *fields =
            g_memdup2(type.fields, type.field_count * sizeof(*fields));

        for (uint32_t field = 0; field < type.field_count; field++)
            fields[field].type = type_number(described, fields[field].type);
        type.fields = fields;
        type.element = type_number(described, type.element);
        described->type_numbers[i] = trace_writer_add_type(recorder->writer, &type);
    }
}

static void add_variables(struct recorder *recorder, const struct loaded_module *loaded,
                          uint64_t space)
{
    struct described_module *described = (struct described_module *)loaded->file;

    if (!described->variables)
        return;
    if (!described->type_numbers)
        add_types(recorder, described);
    for (guint i = 0; i < described->variables->len; i++) {
        struct trace_symbol symbol = g_array_index(described->variables, struct trace_symbol, i);

        symbol.address = space | (symbol.address + loaded->bias);
        symbol.type = type_number(described, symbol.type);
        trace_writer_add_symbol(recorder->writer, &symbol);
    }
}

void describe_variables(struct recorder *recorder, struct image *image)
{
    for (guint i = 0; i < image->unnamed->len; i++)
        add_variables(recorder, image->unnamed->pdata[i], image->view.own);
    g_ptr_array_set_size(image->unnamed, 0);
}

static int compare_numbers(const void *left, const void *right)
{
    const struct recorded_module *a = left, *b = right;

    return (int)a->number - (int)b->number;
}

void describe_tool(struct recorder *recorder, const char *path)
{
    g_autofree char *name = g_path_get_basename(path);

    if (!g_ptr_array_find_with_equal_func(recorder->tools, name, g_str_equal, NULL))
        g_ptr_array_add(recorder->tools, g_steal_pointer(&name));
}

static void name_tools(struct recorder *recorder)
{
    g_autoptr(GString) names = g_string_new("");

    for (guint i = 0; i < recorder->tools->len; i++)
        g_string_append_printf(names, "%s%s", i ? ", " : "", (char *)recorder->tools->pdata[i]);
    if (names->len)
        recorder_caveat(recorder, CAVEAT_UNPROBED_MODULE, recorder->tools->len,
                        "Installed tools that ran on the way were not probed (%s); --module takes "
                        "one in.",
                        names->str);
}

/* The command's own file, if it is a tool like sh or make that ran another program, and its loads
 * and stores were left out as far from any atomic. Nobody misses those. */
static const struct module *command_that_only_launched(const struct recorder *recorder)
{
    const struct module *command = NULL;

    for (guint i = 0; i < recorder->mappings->len; i++) {
        const struct loaded_module *loaded = recorder->mappings->pdata[i];

        if (loaded->main_program && !command)
            command = loaded->file->module;
        if (!loaded->main_program || loaded->file->module == command)
            continue;
        bool is_tool =
            path_is_installed(module_path(command)) && program_is_tool(module_file(command));
        return is_tool && module_coverage(command).scope == SCOPE_NEAR_ATOMICS ? command : NULL;
    }
    return NULL;
}

void describe_unseen_code(struct recorder *recorder)
{
    g_autoptr(GArray) caveats = g_array_new(FALSE, FALSE, sizeof(struct trace_caveat));
    g_autoptr(GList) files = g_list_sort(g_hash_table_get_values(recorder->files), compare_numbers);
    const struct module *launcher = command_that_only_launched(recorder);

    if (launcher)
        describe_tool(recorder, module_path(launcher));
    name_tools(recorder);
    for (const GList *file = files; file; file = file->next) {
        struct module *module = ((struct recorded_module *)file->data)->module;

        if (module != launcher)
            module_caveats(module, caveats);
    }
    for (guint i = 0; i < caveats->len; i++) {
        const struct trace_caveat *caveat = &g_array_index(caveats, struct trace_caveat, i);

        recorder_caveat(recorder, caveat->kind, caveat->count, "%s", caveat->text);
    }
}

/* The result outlives the modules, so it gets its own strings. */
static void add_frames(struct recorder *recorder, const struct image *image, uint64_t address,
                       GArray *frames)
{
    const struct loaded_module *loaded = image_module_at(image, address);
    GStringChunk *strings = recorder->result->strings;
    guint first = frames->len;

    if (!loaded) {
        g_array_append_val(frames, ((struct frame){ .function = "", .file = "", .library = true }));
        return;
    }
    module_frames_at(loaded->file->module, address - loaded->bias, frames);
    for (guint i = first; i < frames->len; i++) {
        struct frame *frame = &g_array_index(frames, struct frame, i);

        frame->library |= module_coverage(loaded->file->module).scope <= SCOPE_CALLS;
        if (!frame->library)
            add_source(recorder, loaded->file->module, frame->file);
        frame->function = g_string_chunk_insert_const(strings, frame->function);
        frame->file = g_string_chunk_insert_const(strings, frame->file);
    }
}

void describe_stacks(struct recorder *recorder, const GArray *chains, enum stack_moment moment)
{
    for (guint i = 0; i < chains->len; i++) {
        const struct call_chain *chain = &g_array_index(chains, struct call_chain, i);
        const struct image *image = image_of(recorder, chain->task.pid);
        GArray *frames = g_array_new(FALSE, FALSE, sizeof(struct frame));

        for (guint depth = 0; depth < chain->addresses->len; depth++)
            add_frames(recorder, image, g_array_index(chain->addresses, uint64_t, depth), frames);

        struct trace_stack stack = { chain->task.tid, moment, frames->len, NULL };
        stack.frames = (struct frame *)g_array_free(frames, FALSE);
        recorder_thread(recorder, chain->task.pid, chain->task.tid);
        trace_writer_add_stack(recorder->writer, &stack);
        g_array_append_val(recorder->result->stacks, stack);
    }
}
