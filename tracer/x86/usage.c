/* Follows constants and stack addresses through the registers to a fixed point, then reads off
 * each step's memory. A stack address escapes where it is stored, passed, or merged with a value
 * that is none. Only the variables that such an address points into can be shared. */
#include "tracer/x86/usage.h"

#include "tracer/elf/search.h"
#include "tracer/x86/escape.h"

struct survey {
    const struct flow_graph *graph;
    const struct elf_file *file;
    struct values *at_block;
    bool *seen, *pending;
    struct usage *usages; /* NULL until the fixed point is reached */
    struct frame_facts frame;
};

static void reach(struct survey *survey, uint32_t block, const struct values *values)
{
    if (survey->usages) {
        values_join(&survey->at_block[block], values, survey->frame.lost);
    } else if (survey->seen[block]) {
        survey->pending[block] |= values_join(&survey->at_block[block], values, NULL);
    } else {
        survey->at_block[block] = *values;
        survey->seen[block] = survey->pending[block] = true;
    }
}

static void reach_landing_pad(struct survey *survey, uint64_t call, const struct values *values)
{
    const struct landing *landing = record_up_to(survey->graph->landings, call);
    uint32_t pad =
        landing && call < landing->calls.end ? flow_step_at(survey->graph, landing->pad) : NO_STEP;

    if (pad != NO_STEP)
        reach(survey, survey->graph->steps[pad].block, values);
}

static struct callee callee_of(const struct survey *survey, const struct values *values,
                               const struct instruction *instruction)
{
    const struct code *code = survey->graph->code;
    int gpr = gpr_of_operand(&instruction->operands[0]);

    if (gpr != NO_GPR && values->gprs[gpr].kind == VALUE_SLOT)
        return code_callee_in_slot(code, values->gprs[gpr].number);
    if (gpr != NO_GPR && values->gprs[gpr].kind == VALUE_ADDRESS)
        return code_callee_at(code, values->gprs[gpr].number);
    return flow_callee_of(code, instruction);
}

static bool is_thread_header(const struct memory_operand *memory)
{
    return memory->segment && !memory->base && !memory->index &&
           (memory->displacement == THREAD_SELF || memory->displacement == THREAD_CANARY);
}

static void locate(const struct survey *survey, const struct values *values,
                   const struct instruction *instruction, struct usage *usage)
{
    const struct memory_operand *memory = &instruction->memory;
    struct value address = values_address(values, survey->file, memory);
    bool constant =
        address.kind == VALUE_IN_TABLE ||
        (address.kind == VALUE_ADDRESS && elf_is_constant(survey->file, address.number));

    usage->where = address.number;
    usage->size = memory->size;
    if ((constant && !memory->writes) || is_thread_header(memory))
        usage->place = PLACE_CONSTANT;
    else if (address.kind == VALUE_ADDRESS)
        usage->place = PLACE_GLOBAL;
    else if (value_is_stack(address))
        usage->place = address.kind == VALUE_STACK ? PLACE_SLOT : PLACE_FRAME;
    else
        usage->place = PLACE_ANYWHERE;
}

/* A string instruction has two operands in memory, and is private only if both are. */
static void locate_copy(const struct survey *survey, const struct values *values,
                        const struct instruction *instruction, struct usage *usage)
{
    for (uint8_t i = 0; i < instruction->zydis.operand_count; i++) {
        if (instruction->operands[i].type != ZYDIS_OPERAND_TYPE_MEMORY)
            continue;
        struct memory_operand memory = instruction_memory_operand(instruction, i);
        if (!value_is_stack(values_address(values, survey->file, &memory)))
            usage->place = PLACE_ANYWHERE;
    }
    if (usage->place == PLACE_SLOT)
        usage->place = PLACE_FRAME;
}

static void note_frame(struct survey *survey, const struct values *values,
                       const struct instruction *instruction, const struct usage *usage)
{
    struct frame_facts *frame = &survey->frame;
    int source = gpr_of_operand(&instruction->operands[1]);
    bool is_lea = instruction->zydis.mnemonic == ZYDIS_MNEMONIC_LEA;
    struct memory_operand memory =
        is_lea ? instruction_memory_operand(instruction, 1) : instruction->memory;

    if (memory.base == ZYDIS_REGISTER_RSP && !frame->stack_pointer.kind)
        frame->stack_pointer = values->gprs[GPR_RSP];
    if (source == GPR_RSP && !frame->stack_pointer.kind &&
        gpr_of_operand(&instruction->operands[0]) != GPR_RBP)
        frame->stack_pointer = values->gprs[GPR_RSP];
    if (memory.base == ZYDIS_REGISTER_RBP && !frame->frame_pointer.kind)
        frame->frame_pointer = values->gprs[GPR_RBP];
    if (usage->place == PLACE_SLOT && source != NO_GPR && values->gprs[source].kind == VALUE_CANARY)
        frame->canary = usage->where;
    memory.index = ZYDIS_REGISTER_NONE;
    struct value taken = is_lea ? values_address(values, survey->file, &memory)
                                : values->gprs[source == GPR_RSP ? GPR_RSP : GPR_RAX];
    if ((is_lea || source == GPR_RSP) && taken.kind == VALUE_STACK)
        g_array_append_val(frame->taken, taken);
}

static void note_step(struct survey *survey, uint32_t step, const struct values *values,
                      const struct instruction *instruction)
{
    struct usage *usage = &survey->usages[step];
    enum site_kind kind;

    usage->calls = instruction->flow == FLOW_CALL || survey->graph->steps[step].leaves;
    usage->system_call = instruction->zydis.mnemonic == ZYDIS_MNEMONIC_SYSCALL;
    usage->padding = instruction_is_padding(&instruction->zydis);
    if (usage->calls)
        usage->callee = callee_of(survey, values, instruction);
    if (instruction_site_kind(instruction, &kind)) {
        usage->kind = kind;
        usage->displacement = (int32_t)instruction->memory.displacement;
        usage->exchange = instruction->zydis.mnemonic == ZYDIS_MNEMONIC_XCHG;
        usage->folded = instruction->zydis.meta.category != ZYDIS_CATEGORY_DATAXFER;
        if (kind != SITE_FENCE)
            locate(survey, values, instruction, usage);
        if (kind == SITE_COPY)
            locate_copy(survey, values, instruction, usage);
        usage->shared = usage->place != PLACE_CONSTANT;
    }
    note_frame(survey, values, instruction, usage);
}

static void run_block(struct survey *survey, uint32_t index)
{
    const struct block *block = &survey->graph->blocks[index];
    struct values values = survey->at_block[index];
    struct instruction instruction;

    for (uint32_t step = block->first; step < block->first + block->count; step++) {
        flow_decode(survey->graph, step, &instruction);
        if (survey->usages)
            note_step(survey, step, &values, &instruction);
        values_step(&values, survey->file, &instruction,
                    survey->usages ? survey->frame.lost : NULL);
        if (instruction.flow == FLOW_CALL)
            reach_landing_pad(survey, instruction.address, &values);
    }
    for (uint32_t i = 0; i < block->successor_count; i++)
        reach(survey, block->successors[i], &values);
}

static void settle(struct survey *survey)
{
    for (bool again = true; again;) {
        again = false;
        for (uint32_t block = 0; block < survey->graph->block_count; block++) {
            if (!survey->pending[block])
                continue;
            survey->pending[block] = false;
            run_block(survey, block);
            again = true;
        }
    }
}

static void find_fixed_point(struct survey *survey)
{
    const struct flow_graph *graph = survey->graph;
    struct values entry = { .gprs[GPR_RSP].kind = VALUE_STACK };
    struct values nothing = { .gprs[GPR_RSP].kind = VALUE_IN_FRAME };

    if (graph->entry_block != NO_BLOCK)
        reach(survey, graph->entry_block, &entry);
    settle(survey);
    for (uint32_t block = 0; block < graph->block_count; block++) {
        if (!survey->seen[block] && graph->blocks[block].predecessor_count == 0) {
            reach(survey, block, &nothing);
            settle(survey);
        }
    }
}

struct usage *usage_find(const struct flow_graph *graph, const GArray *objects)
{
    g_autofree struct values *at_block = g_new0(struct values, graph->block_count);
    g_autofree bool *seen = g_new0(bool, graph->block_count);
    g_autofree bool *pending = g_new0(bool, graph->block_count);
    g_autoptr(GArray) lost = g_array_new(false, false, sizeof(struct value));
    g_autoptr(GArray) taken = g_array_new(false, false, sizeof(struct value));
    struct survey survey = {
        .graph = graph,
        .file = code_file(graph->code),
        .at_block = at_block,
        .seen = seen,
        .pending = pending,
        .frame = { .lost = lost, .taken = taken, .objects = objects, .canary = INT64_MAX },
    };

    find_fixed_point(&survey);
    survey.usages = g_new0(struct usage, graph->step_count);
    for (uint32_t block = 0; block < graph->block_count; block++)
        run_block(&survey, block);
    keep_frame_private(&survey.frame, survey.usages, graph->step_count);
    return survey.usages;
}
