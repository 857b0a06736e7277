#include "tracer/elf/search.h"
#include "tracer/module_private.h"

struct found_site {
    struct probe_site site;
    struct site_origin origin;
};

struct finder {
    struct module *module;
    char *const *named;
    GArray *found; /* struct found_site */
    uint32_t function;
};

const struct flow_graph *routine_graph(struct module *module, uint32_t function)
{
    struct routine *routine = &module->routines[function];

    if (!routine->graph)
        routine->graph = flow_build(module->code, &module->functions[function]);
    return routine->graph;
}

const struct usage *routine_usages(struct module *module, uint32_t function)
{
    struct routine *routine = &module->routines[function];

    if (routine->usages)
        return routine->usages;
    g_autoptr(GArray) objects = g_array_new(false, false, sizeof(struct source_stack_object));
    if (routine->depth >= DEPTH_NAMED_FRAMES)
        source_stack_objects(module->source, module->functions[function].entry, objects);
    return routine->usages = usage_find(routine_graph(module, function), objects);
}

static struct source_instruction in_neutral_words(const struct flow_graph *graph, uint32_t index,
                                                  const struct usage *usage)
{
    const struct step *step = &graph->steps[index];
    bool jumps = step->flow == FLOW_JUMP || step->flow == FLOW_BRANCH;
    struct source_instruction instruction = {
        .address = step->address,
        .target = usage->place == PLACE_GLOBAL ? (uint64_t)usage->where : step->target,
        .displacement = usage->displacement,
        .in_frame = usage->place == PLACE_SLOT || usage->place == PLACE_FRAME,
        .length = step->length,
        .kind = usage->kind,
        .size = MIN(usage->size, UINT8_MAX),
        .flags = (usage->shared ? SOURCE_ACCESS : 0) | (usage->calls ? SOURCE_CALL : 0) |
                 (jumps && !usage->calls ? SOURCE_BRANCH : 0) |
                 (flow_falls_through(graph, index) ? 0 : SOURCE_STOPS) |
                 (step->entered & ~(ENTERED_BY_RETURN | ENTERED_BY_CALL) ? SOURCE_LABEL : 0) |
                 (usage->exchange ? SOURCE_EXCHANGE : 0) | (usage->folded ? SOURCE_FOLDED : 0) |
                 (usage->padding ? SOURCE_PADDING : 0),
    };

    if (usage->calls && !usage->shared)
        instruction.target = usage->callee.function ? usage->callee.function->entry : 0;
    if (usage->calls && index > graph->blocks[step->block].first) {
        struct instruction before;

        flow_decode(graph, index - 1, &before);
        instruction.last_argument = instruction_sets_argument(&before, &instruction.last_constant);
    }
    return instruction;
}

/* gcc may split the slow path of a static variable's initialisation off into a function. */
static bool takes_guard(struct module *module, struct callee callee)
{
    if (!callee.function || !callee.function->name || !strstr(callee.function->name, ".part."))
        return module_call_of(module, callee) == CALL_GUARD_ACQUIRE;
    const struct usage *usages = routine_usages(module, callee.function->index);
    for (uint32_t i = 0; i < routine_graph(module, callee.function->index)->step_count; i++)
        if (usages[i].calls)
            return module_call_of(module, usages[i].callee) == CALL_GUARD_ACQUIRE;
    return false;
}

static bool never_waits(G_GNUC_UNUSED void *context, G_GNUC_UNUSED uint32_t step,
                        G_GNUC_UNUSED struct wait_test *test)
{
    return false;
}

static void find_address_links(void *data, GArray *links)
{
    const struct routine *routine = data;
    g_autofree uint8_t *roles = g_new0(uint8_t, routine->graph->step_count);
    struct dataflow *flow =
        dataflow_find(routine->graph, routine->usages, roles, never_waits, NULL);

    for (uint32_t step = 0; step < routine->graph->step_count; step++) {
        for (uint32_t i = 0; i < flow->steps[step].dependency_count; i++) {
            struct site_dependency on = flow->steps[step].dependencies[i];
            struct source_link link = { flow_step_at(routine->graph, on.address), step };

            if (on.kind == DEPENDENCY_ADDRESS)
                g_array_append_val(links, link);
        }
    }
    dataflow_free(flow);
}

struct source_function *routine_source(struct module *module, uint32_t function)
{
    struct routine *routine = &module->routines[function];

    if (routine->source)
        return routine->source;
    const struct usage *usages = routine_usages(module, function);
    uint32_t count = routine->graph->step_count;
    g_autofree struct source_instruction *instructions = g_new(struct source_instruction, count);
    for (uint32_t i = 0; i < count; i++) {
        instructions[i] = in_neutral_words(routine->graph, i, &usages[i]);
        if (usages[i].calls && takes_guard(module, usages[i].callee))
            instructions[i].flags |= SOURCE_TAKES_GUARD;
    }
    struct source_code code = { instructions, count, find_address_links, routine };
    return routine->source = source_read_function(module->source, &code);
}

static enum depth depth_needed_by(enum library_call call)
{
    if (!call_handles_memory(call))
        return DEPTH_SYNCHRONISATION;
    return call <= CALL_FREE ? DEPTH_ALLOCATION : DEPTH_EVERYTHING;
}

static bool has_named_frame(const struct finder *finder, uint32_t step, uint32_t marker,
                            enum site_kind kind)
{
    struct source_function *source = finder->module->routines[finder->function].source;
    struct site site = { .kind = kind };

    if (marker == NO_MARKER)
        source_describe(source, step, &site);
    else
        source_describe_marker(source, marker, &site);
    for (uint32_t i = 0; i < site.frame_count; i++)
        if (function_name_matches(finder->named, site.frames[i].function))
            return true;
    return false;
}

static void add_site(struct finder *finder, uint32_t step, uint32_t marker, struct probe_site site)
{
    const struct routine *routine = &finder->module->routines[finder->function];
    enum depth needed = site.kind == SITE_CALL ? depth_needed_by(site.call) : DEPTH_EVERYTHING;

    site.address = routine->graph->steps[step].address;
    site.length = routine->graph->steps[step].length;
    if (needed <= routine->depth ||
        (routine->depth == DEPTH_NAMED_FRAMES && has_named_frame(finder, step, marker, site.kind)))
        g_array_append_vals(
            finder->found,
            &(struct found_site){ site, { finder->function, step, marker, false, NULL } }, 1);
}

static void add_instruction(struct finder *finder, uint32_t step)
{
    const struct routine *routine = &finder->module->routines[finder->function];
    const struct usage *usage = &routine->usages[step];
    enum library_call call =
        usage->system_call ? CALL_RAW_SYSCALL : module_call_of(finder->module, usage->callee);

    /* It would have no result, and `operator new` itself is probed. */
    if (call == CALL_MALLOC && routine->owner == OWNER_RUNTIME &&
        routine->graph->steps[step].leaves)
        return;
    if (call != CALL_NONE) {
        add_site(finder, step, NO_MARKER,
                 (struct probe_site){ .kind = SITE_CALL,
                                      .call = call,
                                      .tail_call = routine->graph->steps[step].leaves,
                                      .essential = depth_needed_by(call) != DEPTH_EVERYTHING });
    } else if (usage->shared && routine->source) {
        bool ordered = usage->kind == SITE_RMW || usage->kind == SITE_CAS ||
                       usage->kind == SITE_FENCE || source_is_ordered(routine->source, step);

        add_site(finder, step, NO_MARKER,
                 (struct probe_site){ .kind = usage->kind, .essential = ordered });
    }
}

static void add_markers(struct finder *finder, const struct source_marker *markers, size_t count,
                        struct source_marker place, size_t *next)
{
    for (; *next < count && markers[*next].instruction == place.instruction &&
           (place.after || !markers[*next].after);
         ++*next)
        add_site(finder, place.instruction, *next,
                 (struct probe_site){
                     .kind = SITE_MARKER, .after = markers[*next].after, .essential = true });
}

static void add_function(struct finder *finder)
{
    struct module *module = finder->module;
    struct routine *routine = &module->routines[finder->function];
    const struct flow_graph *graph = routine_graph(module, finder->function);
    const struct source_marker *markers = NULL;
    size_t count = 0, next = 0;

    if (routine->depth == DEPTH_EVERYTHING && routine->owner == OWNER_PROGRAM &&
        (graph->function->name || graph->function->traits & FUNCTION_HAS_UNWIND_INFO))
        module->coverage.instructions_unreached += graph->unreached;
    if (graph->step_count == 0)
        return;
    routine_usages(module, finder->function);
    if (routine->depth >= DEPTH_NAMED_FRAMES)
        markers = source_markers(routine_source(module, finder->function), &count);
    for (uint32_t step = 0; step < graph->step_count; step++) {
        add_markers(finder, markers, count, (struct source_marker){ step, false }, &next);
        add_instruction(finder, step);
        add_markers(finder, markers, count, (struct source_marker){ step, true }, &next);
    }
    /* Few of a large program's functions ever run, and these are soon made again. */
    if (!routine->source) {
        g_clear_pointer(&routine->usages, g_free);
        g_clear_pointer(&routine->graph, flow_free);
    }
}

static bool is_recorded_everywhere(struct callee callee, void *module)
{
    enum library_call call = module_call_of(module, callee);

    return call != CALL_NONE && depth_needed_by(call) <= DEPTH_ALLOCATION;
}

void module_find_sites(struct module *module, const struct module_options *options)
{
    g_autoptr(GArray) found = g_array_new(false, false, sizeof(struct found_site));
    g_autofree bool *calls = g_new0(bool, module->function_count);
    struct finder finder = { module, options->functions, found, 0 };

    code_mark_callers(module->code, is_recorded_everywhere, module, calls);
    for (; finder.function < module->function_count; finder.function++) {
        enum depth depth = module->routines[finder.function].depth;
        bool has_calls =
            calls[finder.function] || module->functions[finder.function].traits & FUNCTION_SYSCALLS;

        if (depth >= DEPTH_NAMED_FRAMES || (depth != DEPTH_NOTHING && has_calls))
            add_function(&finder);
    }
    g_array_sort(found, compare_addresses); /* which is stable */
    for (guint i = 0; i < found->len; i++) {
        g_array_append_val(module->sites, g_array_index(found, struct found_site, i).site);
        g_array_append_val(module->origins, g_array_index(found, struct found_site, i).origin);
    }
}
