#include "tracer/x86/patch/hooks.h"

#include "tracer/x86/patch/access_hook.h"
#include "tracer/x86/patch/assembler.h"

struct placer {
    struct module *module;
    struct plan_options options;
    GArray *hooks;
    GHashTable *restartable; /* functions that hold a restartable sequence */
};

bool step_is_call_like(const struct flow_graph *graph, uint32_t step)
{
    static const uint8_t syscall[] = { 0x0f, 0x05 };
    const struct step *at = &graph->steps[step];
    size_t available;

    return at->flow == FLOW_CALL ||
           (at->length == sizeof syscall &&
            !memcmp(elf_bytes_at(code_file(graph->code), at->address, &available), syscall,
                    sizeof syscall));
}

/* The kernel restarts such a sequence only if it is interrupted at its own addresses. */
static GHashTable *find_restartable_sequences(const struct module *module)
{
    enum { DESCRIPTOR_BYTES = 32, START_FIELD = 8 };
    const struct elf_file *file = module_file(module);
    GHashTable *functions = g_hash_table_new(NULL, NULL);
    struct elf_range range;
    uint64_t start;

    if (!elf_section_range(file, "__rseq_cs", &range))
        return functions;
    for (uint64_t at = range.start + START_FIELD;
         at < range.end && elf_read(file, at, sizeof start, &start); at += DESCRIPTOR_BYTES) {
        const struct elf_slot *slot = elf_slot_at(file, at);

        g_hash_table_add(
            functions, (void *)code_function_at(module_code(module), slot ? slot->target : start));
    }
    return functions;
}

static bool step_can_move(const struct flow_graph *graph, uint32_t step)
{
    struct instruction instruction;

    flow_decode(graph, step, &instruction);
    return can_relocate(&instruction);
}

static bool place_on_return(struct placer *placer, struct placed_hook placed)
{
    if (!flow_falls_through(placed.graph, placed.step) ||
        !step_can_move(placed.graph, placed.step + 1))
        return false;
    placed.address = placed.graph->steps[++placed.step].address;
    placed.moment = HOOK_ON_RETURN;
    g_array_append_val(placer->hooks, placed);
    return true;
}

static bool place_marker_after_call(struct placer *placer, struct placed_hook placed)
{
    const struct step *call = &placed.graph->steps[placed.step];

    if (!flow_falls_through(placed.graph, placed.step))
        return true;
    if (call->flow == FLOW_CALL && call[1].entered != ENTERED_BY_RETURN) {
        placed.hook.flags = HOOK_IF_RETURNED;
        placed.hook.displacement = call[1].address;
        placed.linked = true;
    }
    return place_on_return(placer, placed);
}

static enum conduct conduct_of(enum library_call call)
{
    static const uint8_t conducts[CALL_COUNT] = {
        [CALL_THREAD_JOIN] = CONDUCT_BLOCKS,
        [CALL_READ_LOCK] = CONDUCT_BLOCKS,
        [CALL_WRITE_LOCK] = CONDUCT_BLOCKS,
        [CALL_COND_WAIT] = CONDUCT_BLOCKS,
        [CALL_BARRIER_WAIT] = CONDUCT_BLOCKS,
        [CALL_CXX_THREAD_JOIN] = CONDUCT_BLOCKS,
        [CALL_CXX_COND_WAIT] = CONDUCT_BLOCKS,
        [CALL_CXX_FUTEX_WAIT] = CONDUCT_BLOCKS,
        [CALL_KERNEL_READ] = CONDUCT_BLOCKS,
        [CALL_KERNEL_WAIT] = CONDUCT_BLOCKS,
        [CALL_KERNEL_POLL] = CONDUCT_BLOCKS,
        [CALL_KERNEL_LOCK] = CONDUCT_BLOCKS,
        [CALL_MUTEX_LOCK] = CONDUCT_TAKES_MUTEX,
        [CALL_CXX_MUTEX_LOCK] = CONDUCT_TAKES_MUTEX,
        [CALL_SEM_WAIT] = CONDUCT_TAKES_SEMAPHORE,
        [CALL_SPIN_LOCK] = CONDUCT_TAKES_SPIN_LOCK,
        [CALL_SYSCALL] = CONDUCT_SYSTEM_CALL,
        [CALL_RAW_SYSCALL] = CONDUCT_SYSTEM_CALL,
        [CALL_YIELD] = CONDUCT_NAPS,
        [CALL_MEMCPY] = CONDUCT_COPIES,
        [CALL_MEMSET] = CONDUCT_FILLS,
        [CALL_BZERO] = CONDUCT_ZEROES,
        [CALL_MEMCMP] = CONDUCT_COMPARES,
        [CALL_STRING_SCAN] = CONDUCT_SCANS_STRING,
        [CALL_STRING_COMPARE] = CONDUCT_COMPARES_STRING,
        [CALL_STRING_COMPARE_SOME] = CONDUCT_COMPARES_SOME,
        [CALL_STRING_COPY] = CONDUCT_COPIES_STRING,
        [CALL_STRING_COPY_SOME] = CONDUCT_COPIES_SOME,
        [CALL_STRING_FORMAT] = CONDUCT_FORMATS,
    };

    return !conducts[call] && call_handles_memory(call) ? CONDUCT_ALLOCATES : conducts[call];
}

/* Most calls are known by their first argument alone, and have events on one side only. */
static void describe_call(enum library_call call, struct hook *hook)
{
    struct call_needs needs = call_needs(call);

    hook->kind = HOOK_CALL;
    hook->call = call;
    hook->conduct = conduct_of(call);
    hook->input = needs.input;
    hook->output = needs.output;
    hook->length = needs.length;
    hook->argument_count = 1;
    hook->flags = HOOK_ORDERED | (needs.after ? HOOK_LOGS_RETURN : HOOK_LOGS_ENTRY);
    switch (call) {
    case CALL_MUTEX_LOCK:
    case CALL_SPIN_LOCK:
    case CALL_READ_LOCK:
    case CALL_WRITE_LOCK:
    case CALL_SEM_WAIT:
    case CALL_MALLOC:
    case CALL_MUTEX_UNLOCK:
    case CALL_SPIN_UNLOCK:
    case CALL_RWLOCK_UNLOCK:
    case CALL_SEM_POST:
    case CALL_FREE:
        break;
    case CALL_MEMCPY:
    case CALL_MEMSET:
    case CALL_BZERO:
    case CALL_MEMCMP ... CALL_STRING_FORMAT:
        hook->argument_count = 3;
        hook->flags &= ~HOOK_ORDERED;
        break;
    case CALL_YIELD:
        hook->flags = 0;
        break;
    default:
        hook->argument_count = HOOK_ARGUMENTS;
        hook->flags |= HOOK_LOGS_ENTRY | (call == CALL_ONCE ? HOOK_CALLS_BACK : 0) |
                       (call == CALL_RAW_SYSCALL ? HOOK_SYSCALL : 0);
    }
}

/* An unwinder cannot pass a trampoline, so only a callee that neither throws nor is cancelled may
 * return to one; and only where nothing else would tell its result. */
static bool must_wrap(const struct placed_hook *placed, const struct instruction *jump)
{
    struct invocation invocation = { .call = placed->hook.call };
    const char *callee = flow_callee_of(placed->graph->code, jump).name;

    if (!callee || call_assume_success(&invocation, callee) || g_str_has_prefix(callee, "_Zn"))
        return false;
    if (invocation.call == CALL_SEM_WAIT || invocation.call == CALL_THREAD_JOIN)
        return strstr(callee, "try");
    return invocation.call != CALL_CXX_THREAD_START && invocation.call != CALL_CXX_THREAD_JOIN &&
           invocation.call != CALL_CXX_COND_WAIT && invocation.call != CALL_RAW_SYSCALL;
}

static bool place_call(struct placer *placer, struct placed_hook placed,
                       const struct probe_site *site, const struct instruction *instruction)
{
    struct hook *hook = &placed.hook;

    describe_call(site->call, hook);
    if (!hook->flags && !placer->options.steered)
        return true;
    if (!call_handles_memory(site->call))
        hook->flags |= HOOK_ESSENTIAL;
    if (instruction->flow == FLOW_BRANCH && !has_opposite_branch(instruction))
        return false;
    if (site->tail_call && site->call == CALL_MEMCPY) {
        hook->flags |= HOOK_TAIL_CALL | HOOK_FORETOLD;
        hook->output = 1; /* what its source holds now */
    } else if (site->tail_call) {
        placed.wrapped = (hook->flags & HOOK_LOGS_RETURN) && must_wrap(&placed, instruction);
        hook->flags |= placed.wrapped ? 0 : HOOK_TAIL_CALL | HOOK_RETURN_UNSEEN;
    } else if ((hook->flags & HOOK_LOGS_RETURN) || placer->options.steered) {
        struct placed_hook on_return = placed;

        on_return.hook.kind = HOOK_RETURN;
        hook->flags |= place_on_return(placer, on_return) ? 0 : HOOK_RETURN_UNSEEN;
    }
    placed.linked = !site->tail_call;
    hook->displacement = placed.linked ? site->address + site->length : 0;
    g_array_append_val(placer->hooks, placed);
    return true;
}

static bool place_site(struct placer *placer, const struct probe_site *site, size_t index)
{
    const struct flow_graph *graph = module_flow_at(placer->module, site->address);
    struct placed_hook placed = {
        .address = site->address,
        .graph = graph,
        .step = graph ? flow_step_at(graph, site->address) : NO_STEP,
        .moment = site->after ? HOOK_AFTER : HOOK_BEFORE,
        .hook = { .site = placer->options.first_site + index, .kind = HOOK_FENCE },
    };
    struct instruction instruction;

    if (placed.step == NO_STEP || g_hash_table_contains(placer->restartable, graph->function))
        return false;
    if (site->after && step_is_call_like(graph, placed.step))
        return place_marker_after_call(placer, placed);
    flow_decode(graph, placed.step, &instruction);
    if (!can_relocate(&instruction))
        return site->kind == SITE_MARKER && instruction.flow == FLOW_STOP; /* nothing follows it */
    if (site->kind == SITE_CALL)
        return place_call(placer, placed, site, &instruction);
    if (site->kind != SITE_FENCE && site->kind != SITE_MARKER &&
        !describe_access(&instruction, placer->options.steered, &placed))
        return false;
    placed.hook.flags |= site->essential ? HOOK_ESSENTIAL : 0;
    g_array_append_val(placer->hooks, placed);
    return true;
}

/* An access runs its instruction itself, so it comes last before it. */
static int rank(const struct placed_hook *placed)
{
    enum { RETURN_RANK, FENCE_RANK, CALL_RANK, ACCESS_RANK, RANKS };
    uint8_t kind = placed->hook.kind;

    return placed->moment * RANKS + (kind == HOOK_RETURN  ? RETURN_RANK
                                     : kind == HOOK_FENCE ? FENCE_RANK
                                     : kind == HOOK_CALL  ? CALL_RANK
                                                          : ACCESS_RANK);
}

static int compare_hooks(const void *first, const void *second)
{
    const struct placed_hook *a = first, *b = second;

    return a->address != b->address ? (a->address < b->address ? -1 : 1) : rank(a) - rank(b);
}

GArray *hooks_place(struct module *module, struct plan_options options, struct patch_plan *plan)
{
    size_t count;
    const struct probe_site *sites = module_sites(module, &count);
    struct placer placer = { module, options, g_array_new(false, false, sizeof(struct placed_hook)),
                             NULL };

    if (!count)
        return placer.hooks;
    placer.restartable = find_restartable_sequences(module);
    for (size_t i = 0; i < count; i++)
        plan->unprobed_sites += !place_site(&placer, &sites[i], i);
    g_hash_table_unref(placer.restartable);
    g_array_sort(placer.hooks, compare_hooks); /* it is stable */
    return placer.hooks;
}
