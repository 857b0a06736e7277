#include "tracer/x86/uprobe/function_plan.h"

enum { FARTHEST_TRAP_AHEAD = 32, CONDITION_MASK = 0xf };

void function_plan_begin(struct function_plan *function, struct plan *plan,
                         const struct flow_graph *graph)
{
    *function = (struct function_plan){
        .plan = plan,
        .listing = { graph, g_new(struct instruction, graph->step_count),
                     g_new0(bool, graph->step_count) },
        .costs = g_new(uint8_t, graph->step_count),
        .traps = g_new0(struct trap *, graph->step_count),
    };
    for (uint32_t step = 0; step < graph->step_count; step++) {
        flow_decode(graph, step, &function->listing.instructions[step]);
        function->costs[step] = trap_cost_of(&function->listing.instructions[step]);
    }
}

void function_plan_end(struct function_plan *function)
{
    g_free(function->listing.instructions);
    g_free(function->listing.shared);
    g_free(function->costs);
    g_free(function->traps);
}

bool is_join(const struct function_plan *function, uint32_t step)
{
    const struct flow_graph *graph = function->listing.graph;

    return !graph->entries_known || graph->steps[step].entered & ~ENTERED_BY_RETURN;
}

bool is_terminator(const struct function_plan *function, uint32_t step)
{
    const struct instruction *instruction = &function->listing.instructions[step];
    ZydisInstructionCategory category = instruction->zydis.meta.category;

    return instruction->flow != FLOW_NEXT || category == ZYDIS_CATEGORY_SYSCALL ||
           category == ZYDIS_CATEGORY_INTERRUPT ||
           !flow_falls_through(function->listing.graph, step);
}

uint8_t condition_at(const struct function_plan *function, uint32_t step)
{
    const struct instruction *instruction = &function->listing.instructions[step];

    return instruction->flow == FLOW_BRANCH ? instruction->zydis.opcode & CONDITION_MASK : ALWAYS;
}

uint8_t jump_register_at(const struct function_plan *function, uint32_t step)
{
    const struct instruction *instruction = &function->listing.instructions[step];

    if (instruction->flow != FLOW_JUMP ||
        instruction->operands[0].type != ZYDIS_OPERAND_TYPE_REGISTER)
        return NO_REGISTER;
    return instruction->operands[0].reg.value - ZYDIS_REGISTER_RAX;
}

uint32_t trap_ahead(const struct function_plan *function, uint32_t step)
{
    for (uint32_t end = step + FARTHEST_TRAP_AHEAD; step < end; step++) {
        if (function->traps[step])
            return step;
        if (is_terminator(function, step))
            return can_trap(function, step) ? step : NO_STEP;
    }
    return NO_STEP;
}

static struct trap *trap_at(struct function_plan *function, uint32_t step)
{
    struct trap *trap = function->traps[step];

    if (trap)
        return trap;
    g_assert(can_trap(function, step));
    trap = function->traps[step] = g_new0(struct trap, 1);
    trap->address = function->listing.instructions[step].address;
    trap->endings = g_ptr_array_new();
    trap->entries = g_array_new(false, false, sizeof(struct span_entry));
    trap->emulated = function->costs[step] == TRAP_EMULATED;
    g_ptr_array_add(function->plan->traps, trap);
    return trap;
}

static struct trap_orders *orders_of(struct trap *trap)
{
    if (!trap->orders)
        trap->orders = g_new0(struct trap_orders, 1);
    return trap->orders;
}

/* Several spans share a trap. A peek that finds no room costs a value, and no more. */
static void order_peek(struct trap *trap, struct span_peek *peek)
{
    struct trap_orders *orders = orders_of(trap);

    peek->number = NO_PEEK;
    if (orders->peek_count == MAX_PEEKS || trap->peek_bytes > MAX_PEEK_OFFSET)
        return;
    peek->number = orders->peek_count++;
    peek->peek.offset = trap->peek_bytes;
    trap->peek_bytes += peek->peek.size;
    orders->peeks[peek->number] = peek->peek;
}

static void order_note_of_output(struct trap *trap, enum library_call call)
{
    struct call_needs needs = call_needs(call);

    if (needs.output == NO_ARGUMENT)
        return;
    orders_of(trap)->notes_output = true;
    trap->orders->output_register = argument_register(needs.output);
    trap->orders->length_register =
        needs.length == NO_ARGUMENT ? NO_REGISTER : argument_register(needs.length);
}

/* A call comes after whatever else its trap tells of. */
static uint64_t rank_of(const struct span *span)
{
    const struct item *first = &span->items[0].item;

    return 2 * (uint64_t)first->step + (first->kind == ITEM_CALL);
}

void add_span(struct function_plan *function, struct span *span)
{
    struct trap *trap = trap_at(function, span->trap_step);
    unsigned place = trap->endings->len;

    while (place && rank_of(g_ptr_array_index(trap->endings, place - 1)) > rank_of(span))
        place--;
    g_ptr_array_insert(trap->endings, place, span);
    g_ptr_array_add(function->plan->spans, span);
    for (struct span_peek *peek = span->peeks; peek < span->peeks + span->peek_count; peek++)
        order_peek(peek->at_start ? trap_at(function, span->first_step) : trap, peek);
    for (unsigned i = 0; i < span->item_count; i++) {
        if (span->items[i].item.kind == ITEM_CALL)
            order_note_of_output(trap, span->items[i].item.call);
        if (span->items[i].quality == QUALITY_UNSEEN)
            give_up_on(function, &span->items[i].item);
    }
}

void add_entry(struct function_plan *function, uint32_t step, struct span_entry entry)
{
    g_array_append_val(trap_at(function, step)->entries, entry);
}

void give_up_on(struct function_plan *function, const struct item *item)
{
    if (item->site != NO_SITE && function->plan->unobserved++ == 0)
        function->plan->first_unobserved = item->site;
}
