#include "tracer/x86/values.h"

static const struct value unknown = { 0, VALUE_UNKNOWN };
static const struct value in_frame = { 0, VALUE_IN_FRAME };

struct machine {
    struct values *values;
    const struct elf_file *file;
    const struct instruction *instruction;
    lost_values *lost;
};

static void lose(lost_values *lost, struct value value)
{
    if (lost && value_is_stack(value))
        g_array_append_val(lost, value);
}

static struct value held_in(const struct values *values, ZydisRegister reg)
{
    int gpr = gpr_of(reg);

    return gpr == NO_GPR ? unknown : values->gprs[gpr];
}

static struct value number_or_address(const struct elf_file *file, int64_t number)
{
    bool address = !file->position_independent && elf_segment_at(file, number);

    return (struct value){ number, address ? VALUE_ADDRESS : VALUE_NUMBER };
}

static struct value plus_constant(struct value value, int64_t amount)
{
    if (value.kind == VALUE_NUMBER || value.kind == VALUE_ADDRESS || value.kind == VALUE_STACK)
        value.number = (int64_t)((uint64_t)value.number + amount);
    else if (value.kind == VALUE_SLOT || value.kind == VALUE_CANARY)
        return unknown;
    return value;
}

static bool is_table(const struct elf_file *file, struct value value)
{
    return value.kind == VALUE_IN_TABLE ||
           (value.kind == VALUE_ADDRESS && elf_is_constant(file, value.number));
}

static struct value plus_unknown(const struct elf_file *file, struct value a, struct value b)
{
    if (value_is_stack(a) || value_is_stack(b))
        return in_frame;
    return is_table(file, a) || is_table(file, b) ? (struct value){ 0, VALUE_IN_TABLE } : unknown;
}

struct value values_address(const struct values *values, const struct elf_file *file,
                            const struct memory_operand *memory)
{
    struct value base = held_in(values, memory->base);

    if (memory->segment)
        return unknown;
    if (memory->rip_relative)
        return (struct value){ memory->displacement, VALUE_ADDRESS };
    base = memory->base ? plus_constant(base, memory->displacement)
                        : number_or_address(file, memory->displacement);
    return memory->index ? plus_unknown(file, base, held_in(values, memory->index)) : base;
}

static struct value loaded(const struct machine *machine)
{
    const struct memory_operand *memory = &machine->instruction->memory;
    struct value address = values_address(machine->values, machine->file, memory);

    if (memory->segment && !memory->base && !memory->index)
        return memory->displacement == THREAD_CANARY ? (struct value){ 0, VALUE_CANARY } : unknown;
    if (address.kind == VALUE_ADDRESS && memory->size == WORD_BYTES &&
        elf_is_constant(machine->file, address.number))
        return (struct value){ address.number, VALUE_SLOT };
    return unknown;
}

static struct value operand_value(const struct machine *machine, int index)
{
    const ZydisDecodedOperand *operand = &machine->instruction->operands[index];

    if (operand->type == ZYDIS_OPERAND_TYPE_IMMEDIATE)
        return number_or_address(machine->file, operand->imm.value.s);
    if (operand->type == ZYDIS_OPERAND_TYPE_MEMORY)
        return loaded(machine);
    struct value value = held_in(machine->values, operand->reg.value);
    return operand->size == WORD_BITS || value.kind == VALUE_NUMBER ? value : unknown;
}

static struct value joined(struct value a, struct value b, lost_values *lost)
{
    if (a.kind == b.kind && a.number == b.number)
        return a;
    if (value_is_stack(a) && value_is_stack(b))
        return in_frame;
    lose(lost, a);
    lose(lost, b);
    return unknown;
}

static struct value sum(const struct machine *machine, bool subtracts)
{
    struct value a = operand_value(machine, 0), b = operand_value(machine, 1);

    if (b.kind == VALUE_NUMBER)
        return plus_constant(a, subtracts ? (int64_t)(0 - (uint64_t)b.number) : b.number);
    if (subtracts)
        return value_is_stack(a) && !value_is_stack(b) ? in_frame : unknown;
    return plus_unknown(machine->file, a, b);
}

/* What the first operand, a register, gets. False if the instruction is not one that is followed.
 */
static bool result_of(const struct machine *machine, int gpr, struct value *result)
{
    const struct instruction *instruction = machine->instruction;
    struct value before = machine->values->gprs[gpr];
    struct memory_operand memory;

    switch (instruction->zydis.mnemonic) {
    case ZYDIS_MNEMONIC_MOV:
        *result = operand_value(machine, 1);
        return true;
    case ZYDIS_MNEMONIC_LEA:
        memory = instruction_memory_operand(instruction, 1);
        *result = values_address(machine->values, machine->file, &memory);
        return true;
    case ZYDIS_MNEMONIC_ADD:
    case ZYDIS_MNEMONIC_SUB:
        *result = sum(machine, instruction->zydis.mnemonic == ZYDIS_MNEMONIC_SUB);
        return true;
    case ZYDIS_MNEMONIC_INC:
    case ZYDIS_MNEMONIC_DEC:
        *result = plus_constant(before, instruction->zydis.mnemonic == ZYDIS_MNEMONIC_INC ? 1 : -1);
        return true;
    case ZYDIS_MNEMONIC_XOR:
        *result = (struct value){ 0, VALUE_NUMBER };
        return gpr_of_operand(&instruction->operands[1]) == gpr;
    case ZYDIS_MNEMONIC_AND:
        *result = (struct value){ REALIGNED_FRAME, VALUE_STACK };
        return gpr == GPR_RSP;
    default:
        return false;
    }
}

static void clobber(struct machine *machine, unsigned gprs)
{
    for (int gpr = 0; gpr < GPR_COUNT; gpr++) {
        if (gprs >> gpr & 1) {
            lose(machine->lost, machine->values->gprs[gpr]);
            machine->values->gprs[gpr] = unknown;
        }
    }
}

/* Whatever else reads a stack address may put it anywhere. A string instruction only moves along.
 */
static void step_in_general(struct machine *machine)
{
    const struct instruction *instruction = machine->instruction;
    ZydisMnemonic mnemonic = instruction->zydis.mnemonic;
    bool compares = mnemonic == ZYDIS_MNEMONIC_CMP || mnemonic == ZYDIS_MNEMONIC_TEST ||
                    mnemonic == ZYDIS_MNEMONIC_NOP;
    bool string = instruction->zydis.meta.category == ZYDIS_CATEGORY_STRINGOP;

    for (int i = 0; i < instruction->zydis.operand_count && !compares; i++) {
        const ZydisDecodedOperand *operand = &instruction->operands[i];
        int gpr = gpr_of_operand(operand);

        if (gpr == NO_GPR ||
            (gpr == GPR_RSP && operand->visibility == ZYDIS_OPERAND_VISIBILITY_HIDDEN))
            continue;
        struct value *value = &machine->values->gprs[gpr];
        bool cursor = string && (gpr == GPR_RSI || gpr == GPR_RDI) && value_is_stack(*value);
        bool survives = operand->actions & ZYDIS_OPERAND_ACTION_CONDWRITE;
        if (!cursor && (operand_is_read(operand) || survives) && operand->size == WORD_BITS)
            lose(machine->lost, *value);
        if (operand_is_written(operand))
            *value = cursor ? in_frame : unknown;
    }
}

static void move_stack_pointer(struct machine *machine)
{
    struct value *gprs = machine->values->gprs;

    switch (machine->instruction->zydis.mnemonic) {
    case ZYDIS_MNEMONIC_PUSH:
    case ZYDIS_MNEMONIC_PUSHFQ:
        gprs[GPR_RSP] = plus_constant(gprs[GPR_RSP], -WORD_BYTES);
        break;
    case ZYDIS_MNEMONIC_POP:
    case ZYDIS_MNEMONIC_POPFQ:
        gprs[GPR_RSP] = plus_constant(gprs[GPR_RSP], WORD_BYTES);
        break;
    default:
        break;
    }
    if (!value_is_stack(gprs[GPR_RSP]))
        gprs[GPR_RSP] = in_frame;
}

void values_step(struct values *values, const struct elf_file *file,
                 const struct instruction *instruction, lost_values *lost)
{
    enum { NARROWEST_WHOLE_WRITE = 32 };
    struct machine machine = { values, file, instruction, lost };
    int gpr = gpr_of_operand(&instruction->operands[0]);
    struct value result;

    if (instruction->flow == FLOW_CALL || instruction->zydis.mnemonic == ZYDIS_MNEMONIC_SYSCALL) {
        clobber(&machine, SCRATCH_GPRS);
    } else if (instruction->zydis.mnemonic == ZYDIS_MNEMONIC_LEAVE) {
        values->gprs[GPR_RSP] = plus_constant(values->gprs[GPR_RBP], WORD_BYTES);
        values->gprs[GPR_RBP] = unknown;
    } else if (gpr != NO_GPR && instruction->operands[0].size >= NARROWEST_WHOLE_WRITE &&
               result_of(&machine, gpr, &result)) {
        values->gprs[gpr] = result;
    } else {
        step_in_general(&machine);
    }
    move_stack_pointer(&machine);
}

bool values_join(struct values *into, const struct values *from, lost_values *lost)
{
    bool changed = false;

    for (int gpr = 0; gpr < GPR_COUNT; gpr++) {
        struct value *value = &into->gprs[gpr];
        struct value both = joined(*value, from->gprs[gpr], lost);

        changed |= both.kind != value->kind || both.number != value->number;
        *value = both;
    }
    return changed;
}
