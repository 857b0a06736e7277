#include "tracer/x86/symbolic.h"

#include <limits.h>

/* Names for made-up values, apart from any mnemonic's. */
enum { NAME_REGISTER = 1 << 16, NAME_MEMORY = 2 << 16, NAME_SCALE = 3 << 16, NAME_FRESH = 4 << 16 };

struct execution {
    struct symbolic *state;
    const struct instruction *instruction;
    struct formula memory, stored;
};

struct formula symbolic_fresh(struct symbolic *state)
{
    return formula_unknown(NAME_FRESH + state->fresh++);
}

static void set_flags(struct symbolic *state, struct formula left, struct formula right,
                      unsigned bits)
{
    state->flags = (struct comparison){ left, right, MIN(bits, WORD_BITS), false };
}

void symbolic_start(struct symbolic *state)
{
    memset(state, 0, offsetof(struct symbolic, cells));
    for (int gpr = 0; gpr < GPR_COUNT; gpr++)
        state->gprs[gpr] = formula_unknown(NAME_REGISTER + gpr);
    set_flags(state, symbolic_fresh(state), formula_constant(0), WORD_BITS);
    symbolic_note_stack(state, state->gprs[GPR_RSP]);
}

static struct formula held_in(const struct symbolic *state, ZydisRegister reg)
{
    int gpr = gpr_of(reg);

    if (!reg)
        return formula_constant(0);
    if (gpr == NO_GPR)
        return formula_unknown(NAME_REGISTER + GPR_COUNT + reg);
    if (reg >= ZYDIS_REGISTER_AH && reg <= ZYDIS_REGISTER_BH)
        return formula_shift_right(state->gprs[gpr], formula_constant(CHAR_BIT));
    return state->gprs[gpr];
}

struct formula symbolic_address(const struct symbolic *state, const struct memory_operand *memory)
{
    struct formula address =
        formula_add(held_in(state, memory->base), held_in(state, memory->segment));
    struct formula index = held_in(state, memory->index);

    if (!index.symbol)
        index.offset *= memory->scale;
    else if (memory->scale > 1)
        index = formula_mix(NAME_SCALE, index, formula_constant(memory->scale));
    return formula_add(formula_add(address, index), formula_constant(memory->displacement));
}

static int cell_at(const struct symbolic *state, struct formula address)
{
    int i = 0;

    while (i < state->cell_count &&
           (state->cells[i].symbol != address.symbol || state->cells[i].offset != address.offset))
        i++;
    return i;
}

struct formula symbolic_read(const struct symbolic *state, struct formula address)
{
    int i = cell_at(state, address);

    if (i < state->cell_count)
        return state->cells[i].value;
    address.form = FORMULA_PLAIN;
    return formula_mix(NAME_MEMORY, address, formula_constant(0));
}

void symbolic_write(struct symbolic *state, struct formula address, struct formula value)
{
    int i = cell_at(state, address);

    if (i == MOST_CELLS) {
        state->forgot = true;
        return;
    }
    state->cells[i] = (struct cell){ address.symbol, address.offset, value };
    state->cell_count = MAX(state->cell_count, i + 1);
}

bool symbolic_is_stack(const struct symbolic *state, struct formula address)
{
    for (int i = 0; i < state->stack_symbol_count; i++)
        if (state->stack_symbols[i] == address.symbol)
            return true;
    return false;
}

void symbolic_note_stack(struct symbolic *state, struct formula address)
{
    if (state->stack_symbol_count < MOST_STACK_SYMBOLS && !symbolic_is_stack(state, address))
        state->stack_symbols[state->stack_symbol_count++] = address.symbol;
}

static void move_stack(struct symbolic *state, int bytes)
{
    state->gprs[GPR_RSP].offset += bytes;
}

static struct formula pop(struct symbolic *state)
{
    struct formula value = symbolic_read(state, state->gprs[GPR_RSP]);

    move_stack(state, WORD_BYTES);
    return value;
}

void symbolic_call(struct symbolic *state)
{
    move_stack(state, -WORD_BYTES);
}

void symbolic_return(struct symbolic *state)
{
    struct formula top = state->gprs[GPR_RSP];
    int kept = 0;

    for (int i = 0; i < state->cell_count; i++)
        if (state->cells[i].symbol != top.symbol ||
            (int64_t)(state->cells[i].offset - top.offset) >= 0)
            state->cells[kept++] = state->cells[i];
    state->cell_count = kept;
    move_stack(state, WORD_BYTES);
}

void symbolic_skip_call(struct symbolic *state)
{
    for (int gpr = 0; gpr < GPR_COUNT; gpr++)
        if (SCRATCH_GPRS >> gpr & 1)
            state->gprs[gpr] = symbolic_fresh(state);
    set_flags(state, symbolic_fresh(state), formula_constant(0), WORD_BITS);
}

void symbolic_forget_load(struct symbolic *state)
{
    for (int gpr = 0; gpr < GPR_COUNT; gpr++)
        state->gprs[gpr].form = FORMULA_PLAIN;
    for (int i = 0; i < state->cell_count; i++)
        state->cells[i].value.form = FORMULA_PLAIN;
    state->flags.left.form = state->flags.right.form = FORMULA_PLAIN;
}

static void forget_number(struct symbolic *state, const struct elf_file *file,
                          struct formula *formula)
{
    const struct elf_segment *segment =
        formula->symbol ? NULL : elf_segment_at(file, formula->offset);

    if (!formula->symbol && !(segment && segment->writable))
        *formula = symbolic_fresh(state);
}

void symbolic_forget_numbers(struct symbolic *state, const struct elf_file *file)
{
    for (int gpr = 0; gpr < GPR_COUNT; gpr++)
        forget_number(state, file, &state->gprs[gpr]);
    for (int i = 0; i < state->cell_count; i++)
        forget_number(state, file, &state->cells[i].value);
    set_flags(state, symbolic_fresh(state), formula_constant(0), WORD_BITS);
}

struct formula symbolic_condition(const struct symbolic *state,
                                  const struct instruction *instruction)
{
    const struct comparison *flags = &state->flags;
    unsigned condition = instruction->zydis.opcode & CONDITION_MASK;

    if (flags->carry_is_bit && (condition & ~1u) == CONDITION_BELOW)
        condition = CONDITION_EQUAL | (~condition & 1);
    return formula_compare(flags->left, flags->right, flags->bits, condition);
}

static struct formula get(const struct execution *execution, int index)
{
    const ZydisDecodedOperand *operand = &execution->instruction->operands[index];

    switch (operand->type) {
    case ZYDIS_OPERAND_TYPE_IMMEDIATE:
        return formula_constant(operand->imm.value.u);
    case ZYDIS_OPERAND_TYPE_REGISTER:
        return formula_truncate(held_in(execution->state, operand->reg.value), operand->size);
    default:
        return formula_truncate(execution->memory, operand->size);
    }
}

static void put(struct execution *execution, int index, struct formula value)
{
    const ZydisDecodedOperand *operand = &execution->instruction->operands[index];
    int gpr = gpr_of_operand(operand);

    if (gpr != NO_GPR)
        execution->state->gprs[gpr] = formula_truncate(value, operand->size);
    else if (operand->type == ZYDIS_OPERAND_TYPE_MEMORY)
        execution->stored = value;
}

static void run_unfollowed(struct execution *execution)
{
    const struct instruction *instruction = execution->instruction;
    struct formula result = formula_constant(0);

    for (int i = 0; i < instruction->zydis.operand_count; i++) {
        const ZydisDecodedOperand *operand = &instruction->operands[i];
        bool untracked =
            operand->type == ZYDIS_OPERAND_TYPE_REGISTER && gpr_of_operand(operand) == NO_GPR;

        if (operand_is_read(operand) || operand->actions & ZYDIS_OPERAND_ACTION_CONDWRITE)
            result = formula_mix(instruction->zydis.mnemonic, result,
                                 untracked ? symbolic_fresh(execution->state) : get(execution, i));
    }
    if (instruction->zydis.cpu_flags->tested)
        result = formula_mix(0, result, symbolic_condition(execution->state, instruction));
    if (!result.symbol)
        result = symbolic_fresh(execution->state);
    for (int i = 0; i < instruction->zydis.operand_count; i++)
        if (operand_is_written(&instruction->operands[i]))
            put(execution, i, formula_mix(i, result, result));
    if (instruction->zydis.cpu_flags->modified)
        set_flags(execution->state, result, symbolic_fresh(execution->state), WORD_BITS);
}

static bool run_move(struct execution *execution)
{
    const struct instruction *instruction = execution->instruction;
    struct symbolic *state = execution->state;
    struct formula first = get(execution, 0);
    struct memory_operand memory;

    switch (instruction->zydis.mnemonic) {
    case ZYDIS_MNEMONIC_XCHG:
        put(execution, 0, get(execution, 1));
        put(execution, 1, first);
        return true;
    case ZYDIS_MNEMONIC_MOV:
    case ZYDIS_MNEMONIC_MOVZX:
    case ZYDIS_MNEMONIC_MOVSX:
    case ZYDIS_MNEMONIC_MOVSXD:
    case ZYDIS_MNEMONIC_CDQE:
        put(execution, 0, get(execution, 1));
        return true;
    case ZYDIS_MNEMONIC_LEA:
        memory = instruction_memory_operand(instruction, 1);
        put(execution, 0, symbolic_address(state, &memory));
        return true;
    case ZYDIS_MNEMONIC_PUSH:
        move_stack(state, -WORD_BYTES);
        symbolic_write(state, state->gprs[GPR_RSP], first);
        return true;
    case ZYDIS_MNEMONIC_POP:
        put(execution, 0, pop(state));
        return true;
    case ZYDIS_MNEMONIC_LEAVE:
        state->gprs[GPR_RSP] = state->gprs[GPR_RBP];
        state->gprs[GPR_RBP] = pop(state);
        return true;
    default:
        if (instruction->zydis.meta.category == ZYDIS_CATEGORY_SETCC)
            put(execution, 0, symbolic_condition(state, instruction));
        return instruction->zydis.meta.category == ZYDIS_CATEGORY_SETCC ||
               instruction_is_padding(&instruction->zydis);
    }
}

static bool run_test(struct execution *execution, struct formula a, struct formula b, unsigned bits)
{
    struct symbolic *state = execution->state;

    switch (execution->instruction->zydis.mnemonic) {
    case ZYDIS_MNEMONIC_SUB:
        put(execution, 0, formula_subtract(a, b));
        G_GNUC_FALLTHROUGH;
    case ZYDIS_MNEMONIC_CMP:
        set_flags(state, a, b, bits);
        return true;
    case ZYDIS_MNEMONIC_TEST:
        set_flags(state, formula_and(a, b), formula_constant(0), bits);
        return true;
    case ZYDIS_MNEMONIC_CMPXCHG16B:
        state->gprs[GPR_RDX] = symbolic_fresh(state);
        G_GNUC_FALLTHROUGH;
    case ZYDIS_MNEMONIC_CMPXCHG:
        state->gprs[GPR_RAX] = a;
        set_flags(state, formula_constant(0), formula_constant(1), bits);
        return true;
    case ZYDIS_MNEMONIC_BT:
    case ZYDIS_MNEMONIC_BTS:
    case ZYDIS_MNEMONIC_BTR:
        b = b.symbol ? b : formula_constant(UINT64_C(1) << b.offset % bits);
        if (operand_is_written(&execution->instruction->operands[0]))
            put(execution, 0, formula_mix(execution->instruction->zydis.mnemonic, a, b));
        set_flags(state, formula_and(a, b), formula_constant(0), bits);
        state->flags.carry_is_bit = true;
        return true;
    default:
        return false;
    }
}

static bool compute(ZydisMnemonic mnemonic, struct formula a, struct formula b,
                    struct formula *result)
{
    switch (mnemonic) {
    case ZYDIS_MNEMONIC_ADD:
        *result = formula_add(a, b);
        return true;
    case ZYDIS_MNEMONIC_INC:
        *result = formula_add(a, formula_constant(1));
        return true;
    case ZYDIS_MNEMONIC_DEC:
        *result = formula_subtract(a, formula_constant(1));
        return true;
    case ZYDIS_MNEMONIC_AND:
        *result = formula_and(a, b);
        return true;
    case ZYDIS_MNEMONIC_XOR:
        *result = formula_xor(a, b);
        return true;
    case ZYDIS_MNEMONIC_SHR:
        *result = formula_shift_right(a, b);
        return true;
    default:
        return false;
    }
}

struct formula symbolic_run(struct symbolic *state, const struct instruction *instruction,
                            struct formula memory)
{
    struct execution execution = { state, instruction, memory, memory };
    unsigned bits = instruction->operands[0].size;
    struct formula a = get(&execution, 0), b = get(&execution, 1), result;

    if (run_move(&execution) || run_test(&execution, a, b, bits))
        return execution.stored;
    if (compute(instruction->zydis.mnemonic, a, b, &result)) {
        put(&execution, 0, result);
        set_flags(state, result, formula_constant(0), bits);
    } else {
        run_unfollowed(&execution);
    }
    return execution.stored;
}
