#include "tracer/module_private.h"

static void describe_instruction(struct module *module, const struct site_origin *origin,
                                 const struct probe_site *probe, struct site *site)
{
    struct source_function *source = routine_source(module, origin->function);
    const struct routine *routine = &module->routines[origin->function];
    struct instruction instruction;

    flow_decode(routine->graph, origin->step, &instruction);
    g_autofree char *text = instruction_text(&instruction);
    if (probe->kind == SITE_CALL && probe->call != CALL_RAW_SYSCALL)
        site->instruction = routine->usages[origin->step].callee.name;
    else
        site->instruction = g_string_chunk_insert_const(module->strings, text);
    if (probe->kind == SITE_FENCE)
        site->fence = instruction_fence(&instruction);
    source_describe(source, origin->step, site);
}

const struct site *module_describe(struct module *module, size_t index)
{
    const struct probe_site *probe = &g_array_index(module->sites, struct probe_site, index);
    struct site_origin *origin = &g_array_index(module->origins, struct site_origin, index);

    if (origin->described)
        return origin->described;
    struct site *site = origin->described = g_new(struct site, 1);
    *site = (struct site){ .address = probe->address,
                           .kind = probe->kind,
                           .instruction = "",
                           .spelling = "",
                           .expression = "" };
    if (origin->marker == NO_MARKER)
        describe_instruction(module, origin, probe, site);
    else
        source_describe_marker(routine_source(module, origin->function), origin->marker, site);
    return site;
}
