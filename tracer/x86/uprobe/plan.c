/* Turns a module's sites into items, cuts each function into runs, and plans those. */
#include "tracer/x86/uprobe/plan.h"

#include "tracer/x86/uprobe/run.h"

struct planner {
    struct module *module;
    const struct probe_site *sites;
    struct plan *plan;
    GArray **sites_of;       /* by function: indices of sites, or NULL */
    bool *returns_from_call; /* by function: it ends in a tail call whose return matters */
    bool *calls_such;        /* by function: it calls one of those */
};

static GArray *new_items(void)
{
    return g_array_new(false, false, sizeof(struct item));
}

static struct item item_of(const struct planner *planner, uint32_t index, uint32_t step)
{
    const struct probe_site *site = &planner->sites[index];
    bool is_fence = site->kind == SITE_FENCE || site->kind == SITE_MARKER;

    return (struct item){
        .site = index,
        .step = step,
        .position = step,
        .kind = site->kind == SITE_CALL ? ITEM_CALL
                : is_fence              ? ITEM_FENCE
                                        : ITEM_ACCESS,
        .condition = ALWAYS,
        .call = site->call,
        .tail_call = site->tail_call,
        .essential = site->essential,
    };
}

static bool is_marker(const struct planner *planner, const struct item *item)
{
    return item->kind == ITEM_FENCE && planner->sites[item->site].kind == SITE_MARKER;
}

static const struct function *callee_of(const struct flow_graph *graph, uint32_t step)
{
    struct instruction instruction;

    if (graph->steps[step].target)
        return code_callee_at(graph->code, graph->steps[step].target).function;
    flow_decode(graph, step, &instruction);
    if (!instruction.memory.rip_relative)
        return NULL;
    return code_callee_in_slot(graph->code, instruction.memory.displacement).function;
}

static bool returns_from_call(const struct planner *planner, const struct flow_graph *graph,
                              uint32_t step)
{
    const struct function *callee = callee_of(graph, step);

    return callee && planner->returns_from_call[callee->index];
}

static void add_return(GArray *items, const struct flow_graph *graph, struct item call)
{
    if (!flow_falls_through(graph, call.step))
        return;
    call.kind = ITEM_RETURN;
    call.position = ++call.step;
    call.condition = ALWAYS;
    call.essential |= call.site == NO_SITE || graph->steps[call.step].entered & ~ENTERED_BY_RETURN;
    g_array_append_val(items, call);
}

/* Nothing in the function stands between a call and a join that follows it, so the marker is
 * told by the next trap, if the call's own trap was hit. */
static void plan_marker_after_call(struct function_plan *function, struct item marker)
{
    uint32_t next = marker.step + 1;
    uint32_t step = trap_ahead(function, next);
    struct span *span;

    if (step == NO_STEP && can_trap(function, next))
        step = next;
    if (step == NO_STEP || !can_trap(function, marker.step)) {
        give_up_on(function, &marker);
        return;
    }
    span = span_build(&function->listing,
                      &(struct span_request){ &marker, 1, step, step, START_UNSEEN });
    span->needs_start = true;
    add_span(function, span);
    add_entry(function, marker.step, (struct span_entry){ span, ALWAYS, false, NO_REGISTER });
}

/* A system call bears no probe: its arguments are run forwards from a trap before it, and the
 * run ends there. */
static void plan_call(struct function_plan *function, struct item call, struct run *run)
{
    uint32_t step = call.step;
    struct span *span = NULL;

    while (!can_trap(function, step) && step > run->first && !function->listing.shared[step - 1])
        step--;
    call.condition = condition_at(function, call.step);
    if (can_trap(function, step) && (step == call.step || call.call == CALL_RAW_SYSCALL))
        span = span_build(&function->listing,
                          &(struct span_request){ &call, 1, step, step, START_UNSEEN });
    if (!span) {
        give_up_on(function, &call);
        return;
    }
    add_span(function, span);
    run->end = step;
}

/* A marker is no instruction, so any trap after the access before it will do. */
static void place_item(const struct planner *planner, const struct function_plan *function,
                       const struct run *run, GArray *placed, struct item item)
{
    bool at_terminator = is_terminator(function, item.step);

    if (is_marker(planner, &item) && planner->sites[item.site].after && at_terminator) {
        if (condition_at(function, item.step) == ALWAYS)
            return;
        item.condition = condition_negated(condition_at(function, item.step));
    } else if (is_marker(planner, &item)) {
        item.position =
            placed->len ? g_array_index(placed, struct item, placed->len - 1).position : run->first;
    } else if (item.kind != ITEM_RETURN && !at_terminator) {
        item.position++;
    }
    g_array_append_val(placed, item);
}

static bool follows_call(const struct planner *planner, const struct function_plan *function,
                         const struct item *item)
{
    return is_marker(planner, item) && planner->sites[item->site].after &&
           is_terminator(function, item->step) && condition_at(function, item->step) == ALWAYS &&
           flow_falls_through(function->listing.graph, item->step);
}

static void plan_items(const struct planner *planner, struct function_plan *function,
                       struct run run, const struct item *items, uint32_t count)
{
    g_autoptr(GArray) placed = new_items();

    for (const struct item *item = items; item < items + count; item++) {
        if (item->kind == ITEM_CALL)
            plan_call(function, *item, &run);
        else if (follows_call(planner, function, item))
            plan_marker_after_call(function, *item);
        else
            place_item(planner, function, &run, placed, *item);
    }
    run.items = (struct item *)placed->data;
    run.item_count = placed->len;
    if (run.item_count)
        plan_run(function, &run);
}

static void plan_runs(const struct planner *planner, struct function_plan *function,
                      const GArray *list)
{
    const struct item *items = (const struct item *)list->data;
    uint32_t remaining = list->len;

    for (uint32_t end = function->listing.graph->step_count; remaining;) {
        uint32_t first = end - 1, start = remaining;
        bool ends_at_join = !is_terminator(function, end - 1);

        while (first && !is_join(function, first) && !is_terminator(function, first - 1))
            first--;
        while (start && items[start - 1].step >= first)
            start--;
        plan_items(planner, function,
                   (struct run){ first, end - !ends_at_join, ends_at_join, NULL, 0 }, items + start,
                   remaining - start);
        remaining = start;
        end = first;
    }
}

static int compare_items(const void *left, const void *right)
{
    const struct item *one = left, *other = right;

    if (one->step != other->step)
        return one->step < other->step ? -1 : 1;
    return (other->kind == ITEM_RETURN) - (one->kind == ITEM_RETURN);
}

static void add_site_items(const struct planner *planner, struct function_plan *function,
                           const GArray *sites, GArray *items, bool *is_call_site)
{
    const struct flow_graph *graph = function->listing.graph;

    for (unsigned i = 0; sites && i < sites->len; i++) {
        uint32_t index = g_array_index(sites, uint32_t, i);
        struct item item =
            item_of(planner, index, flow_step_at(graph, planner->sites[index].address));

        if (item.step == NO_STEP) {
            give_up_on(function, &item);
            continue;
        }
        if (item.kind == ITEM_CALL && item.call == CALL_YIELD)
            continue;
        g_array_append_val(items, item);
        function->listing.shared[item.step] |= item.kind == ITEM_ACCESS;
        is_call_site[item.step] |= item.kind == ITEM_CALL;
        if (item.kind == ITEM_CALL && !item.tail_call && call_needs(item.call).after)
            add_return(items, graph, item);
    }
}

static void plan_function(const struct planner *planner, const struct function *code)
{
    const struct flow_graph *graph = module_flow_at(planner->module, code->entry);
    g_autoptr(GArray) items = new_items();
    g_autofree bool *is_call_site = g_new0(bool, graph->step_count);
    struct function_plan function;

    function_plan_begin(&function, planner->plan, graph);
    add_site_items(planner, &function, planner->sites_of[code->index], items, is_call_site);
    for (uint32_t step = 0; planner->calls_such[code->index] && step < graph->step_count; step++)
        if (graph->steps[step].flow == FLOW_CALL && !is_call_site[step] &&
            returns_from_call(planner, graph, step))
            add_return(items, graph, (struct item){ .site = NO_SITE, .step = step });
    g_array_sort(items, compare_items);
    plan_runs(planner, &function, items);
    function_plan_end(&function);
}

/* A tail call returns to the caller of its function. Return probes would harm programs that
 * inspect or switch their stacks, so the known callers get traps instead. */
static void note_tail_call(struct planner *planner, const struct function *functions,
                           const struct function *function)
{
    if (planner->returns_from_call[function->index])
        return;
    planner->returns_from_call[function->index] = true;
    for (uint32_t i = 0; i < function->caller_count; i++) {
        const struct function *caller = &functions[function->callers[i]];
        const struct flow_graph *graph = module_flow_at(planner->module, caller->entry);

        planner->calls_such[caller->index] = true;
        for (uint32_t step = 0; step < graph->step_count; step++)
            if (graph->steps[step].leaves && callee_of(graph, step) == function)
                note_tail_call(planner, functions, caller);
    }
}

static void group_sites(struct planner *planner, const struct function *functions,
                        size_t site_count)
{
    for (uint32_t i = 0; i < site_count; i++) {
        const struct probe_site *site = &planner->sites[i];
        const struct function *function =
            code_function_at(module_code(planner->module), site->address);
        GArray **list = &planner->sites_of[function->index];

        if (!*list)
            *list = g_array_new(false, false, sizeof i);
        g_array_append_val(*list, i);
        if (site->kind == SITE_CALL && site->tail_call && call_needs(site->call).after)
            note_tail_call(planner, functions, function);
    }
}

static void free_trap(void *data)
{
    struct trap *trap = data;

    g_ptr_array_unref(trap->endings);
    g_array_unref(trap->entries);
    g_free(trap->orders);
    g_free(trap);
}

struct plan *plan_module(struct module *module)
{
    size_t site_count, count = 0;
    struct planner planner = {
        module, module_sites(module, &site_count), g_new0(struct plan, 1), NULL, NULL, NULL
    };
    const struct function *functions =
        site_count ? code_functions(module_code(module), &count) : NULL;

    planner.plan->traps = g_ptr_array_new_with_free_func(free_trap);
    planner.plan->spans = g_ptr_array_new_with_free_func((GDestroyNotify)span_free);
    planner.sites_of = g_new0(GArray *, count);
    planner.returns_from_call = g_new0(bool, count);
    planner.calls_such = g_new0(bool, count);
    group_sites(&planner, functions, site_count);
    for (size_t i = 0; i < count; i++) {
        if (planner.sites_of[i] || planner.calls_such[i])
            plan_function(&planner, &functions[i]);
        g_clear_pointer(&planner.sites_of[i], g_array_unref);
    }
    g_free(planner.sites_of);
    g_free(planner.returns_from_call);
    g_free(planner.calls_such);
    return planner.plan;
}

void plan_free(struct plan *plan)
{
    g_ptr_array_unref(plan->traps);
    g_ptr_array_unref(plan->spans);
    g_free(plan);
}

bool entry_is_taken(const struct span_entry *entry, const struct trap *trap,
                    const struct snapshot *snapshot)
{
    const __u64 *registers = snapshot->registers;
    uint64_t start = entry->span->graph->steps[entry->span->first_step].address;

    if (entry->jump_register != NO_REGISTER)
        return registers[entry->jump_register] - registers[SNAPSHOT_IP] == start - trap->address;
    return condition_holds(entry->condition, registers[SNAPSHOT_FLAGS]);
}

struct span *plan_cut_span(const struct span *span, uint64_t address)
{
    const struct flow_graph *graph = span->graph;
    g_autoptr(GArray) items = NULL;
    struct function_plan function;
    struct span *cut;
    uint32_t step;

    if (address < graph->steps[span->first_step].address || address > span->trap_address)
        return NULL;
    step = flow_step_at(graph, address);
    items = new_items();
    for (const struct span_item *item = span->items; item < span->items + span->item_count;
         item++) {
        if (item->item.position > step || item->item.condition != ALWAYS ||
            item->item.kind == ITEM_CALL ||
            (item->item.kind == ITEM_ACCESS && item->item.step >= step))
            break;
        g_array_append_val(items, item->item);
    }
    if (step == NO_STEP || !items->len)
        return NULL;
    function_plan_begin(&function, NULL, graph);
    for (unsigned i = 0; i < items->len; i++)
        function.listing.shared[span->items[i].item.step] |=
            span->items[i].item.kind == ITEM_ACCESS;
    cut = span_build(&function.listing,
                     &(struct span_request){ (struct item *)items->data, items->len,
                                             span->first_step, step, START_AT_BRANCHES });
    function_plan_end(&function);
    return cut;
}
