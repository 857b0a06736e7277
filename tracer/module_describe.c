#include "tracer/module_private.h"
#include "tracer/x86/waits.h"

static const struct flow_graph *view_graph(void *module, uint32_t function)
{
    return routine_graph(module, function);
}

static const struct usage *view_usages(void *module, uint32_t function)
{
    return routine_usages(module, function);
}

static bool only_passes_time(const char *name)
{
    static const char *const names[] = {
        "clock_gettime",
        "gettimeofday",
        "time",
        "clock",

        "rand",
        "rand_r",
        "random",
        "sched_getcpu",
        "pthread_yield",
        "pthread_self",
        "__errno_location",
        "__tls_get_addr",
        "_ZNSt6chrono3_V212steady_clock3nowEv",
        "_ZNSt6chrono3_V212system_clock3nowEv",
        "_ZNSt3__16chrono12steady_clock3nowEv",
        NULL,
    };

    return g_strv_contains(names, name) || strstr(name, "11this_thread9sleep_for") ||
           strstr(name, "6thread5sleep") || strstr(name, "9functions5sleep");
}

/* A thread may poll under a lock, and is still only waiting. */
static enum call_role role_in_wait(void *module, struct callee callee)
{
    switch (module_call_of(module, callee)) {
    case CALL_NONE:
        return callee.name && only_passes_time(callee.name) ? ROLE_PASSES_TIME : ROLE_UNKNOWN;
    case CALL_YIELD:
    case CALL_MUTEX_LOCK:
    case CALL_MUTEX_UNLOCK:
    case CALL_SPIN_LOCK:
    case CALL_SPIN_UNLOCK:
    case CALL_READ_LOCK:
    case CALL_RWLOCK_UNLOCK:
        return ROLE_PASSES_TIME;
    case CALL_KERNEL_POLL:
        return ROLE_POLL;
    case CALL_SYSCALL:
        return ROLE_SYSTEM_CALL;
    default:
        return ROLE_RECORDED;
    }
}

/* Other calls in an atomic expression only work out its arguments. */
static bool may_access(struct module *module, struct callee callee)
{
    if (!callee.function)
        return callee.name && g_str_has_prefix(callee.name, "__atomic_");
    const struct usage *usages = routine_usages(module, callee.function->index);
    for (uint32_t i = 0; i < routine_graph(module, callee.function->index)->step_count; i++)
        if (usages[i].shared || usages[i].calls)
            return true;
    return false;
}

static uint8_t *roles_in_dataflow(struct module *module, uint32_t function)
{
    const struct routine *routine = &module->routines[function];
    uint8_t *roles = g_new0(uint8_t, routine->graph->step_count);
    size_t count;
    const struct source_marker *markers = source_markers(routine->source, &count);

    for (uint32_t step = 0; step < routine->graph->step_count; step++) {
        enum library_call call = module_call_of(module, routine->usages[step].callee);

        if (call != CALL_NONE)
            roles[step] = call == CALL_YIELD ? ROLE_PASSES_TIME : ROLE_RECORDED;
    }
    for (size_t i = 0; i < count; i++) {
        struct site marker = { .kind = SITE_MARKER };

        if (!may_access(module, routine->usages[markers[i].instruction].callee))
            continue;
        source_describe_marker(routine->source, i, &marker);
        if (marker.flags & SITE_LENDS)
            roles[markers[i].instruction] = ROLE_ACCESS;
    }
    return roles;
}

struct wait_query {
    struct module *module;
    uint32_t function;
};

static bool find_wait(void *context, uint32_t step, struct wait_test *test)
{
    const struct wait_query *query = context;
    struct program_view program = { query->module->code, query->module, view_graph, view_usages,
                                    role_in_wait };

    return wait_find(&program, query->function, step, test);
}

static void add_dataflow(struct module *module, const struct site_origin *origin, struct site *site)
{
    struct routine *routine = &module->routines[origin->function];

    if (!routine->dataflow) {
        g_autofree uint8_t *roles = roles_in_dataflow(module, origin->function);
        struct wait_query query = { module, origin->function };

        routine->dataflow =
            dataflow_find(routine->graph, routine->usages, roles, find_wait, &query);
    }
    const struct step_flow *flow = &routine->dataflow->steps[origin->step];
    site->flags |= flow->flags;
    site->wait = flow->wait;
    site->dependencies = flow->dependencies;
    site->dependency_count = flow->dependency_count;
}

static void describe_instruction(struct module *module, const struct site_origin *origin,
                                 const struct probe_site *probe, struct site *site)
{
    struct source_function *source = routine_source(module, origin->function);
    const struct routine *routine = &module->routines[origin->function];
    struct instruction instruction;

    flow_decode(routine->graph, origin->step, &instruction);
    g_autofree char *text = instruction_text(&instruction);
    if (probe->kind == SITE_CALL && probe->call != CALL_RAW_SYSCALL)
        site->instruction = module_callee_name(module, routine->usages[origin->step].callee);
    else
        site->instruction = g_string_chunk_insert_const(module->strings, text);
    if (probe->kind == SITE_FENCE)
        site->fence = instruction_fence(&instruction);
    source_describe(source, origin->step, site);
}

const struct site *module_outline(struct module *module, size_t index)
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

const struct site *module_describe(struct module *module, size_t index)
{
    const struct site *site = module_outline(module, index);
    struct site_origin *origin = &g_array_index(module->origins, struct site_origin, index);

    if (origin->complete || (origin->marker != NO_MARKER && !(site->flags & SITE_LENDS)) ||
        module->routines[origin->function].depth < DEPTH_NAMED_FRAMES)
        return site;
    add_dataflow(module, origin, origin->described);
    origin->described->flags |= module_mischief_flags(module, index);
    origin->complete = true;
    return site;
}
