#include "tracer/x86/uprobe/lift.h"

#include "tracer/x86/uprobe/operands.h"

enum {
    WORD = 8,
    TERMS_PER_INSTRUCTION = 64, /* at most, with room to spare for a call's terms */
};

void lifter_reset(struct lifter *lifter)
{
    terms_reset(&lifter->terms);
    for (int i = 0; i < SNAPSHOT_REGISTERS; i++)
        lifter->machine.registers[i] = term_unknown(&lifter->terms);
    lifter->machine.slot_count = 0;
    lifter->access_count = 0;
}

bool lifter_has_room(const struct lifter *lifter)
{
    return lifter->access_count < MAX_ACCESSES &&
           lifter->terms.count + TERMS_PER_INSTRUCTION < MAX_TERMS;
}

term_id lift_stack_top(struct lifter *lifter)
{
    return read_private(&lifter->terms, &lifter->machine, lifter->machine.registers[RSP], WORD);
}

static bool is_string(const struct instruction *instruction)
{
    return instruction->zydis.meta.category == ZYDIS_CATEGORY_STRINGOP;
}

bool access_is_observable(const struct instruction *instruction)
{
    const ZydisDecodedInstruction *zydis = &instruction->zydis;
    ZydisRegister mask = zydis->avx.mask.reg;

    if (!instruction->accesses_memory || zydis->attributes & ZYDIS_ATTRIB_HAS_ADDRESSSIZE ||
        instruction->memory.segment == ZYDIS_REGISTER_GS || !instruction->memory.size)
        return false;
    if (is_string(instruction))
        return instruction->memory.writes;
    return instruction->operands[instruction->memory.operand].mem.type == ZYDIS_MEMOP_TYPE_MEM &&
           (mask == ZYDIS_REGISTER_NONE || mask == ZYDIS_REGISTER_K0) &&
           !strstr(ZydisMnemonicGetString(zydis->mnemonic), "maskmov");
}

static unsigned operand_bits(const struct lifting *lifting, unsigned operand)
{
    return lifting->instruction->operands[operand].size;
}

static term_id truncated(struct lifting *lifting, term_id value, unsigned bits)
{
    return term_blend(lifting->terms, ZERO_TERM, value, mask_of_bytes(bits / 8));
}

static term_id read_unsigned(struct lifting *lifting, unsigned operand)
{
    return truncated(lifting, read_operand(lifting, operand), operand_bits(lifting, operand));
}

static term_id read_signed(struct lifting *lifting, unsigned operand)
{
    return term_unary(lifting->terms, TERM_SIGN_EXTEND, read_operand(lifting, operand),
                      operand_bits(lifting, operand));
}

static bool assign(struct lifting *lifting, term_id value)
{
    write_operand(lifting, 0, value);
    return true;
}

static bool combine(struct lifting *lifting, enum term_operation operation, term_id right)
{
    return assign(lifting, term_binary(lifting->terms, operation, read_operand(lifting, 0), right));
}

static bool lift_shift(struct lifting *lifting, ZydisMnemonic mnemonic)
{
    const ZydisDecodedOperand *by = &lifting->instruction->operands[1];
    unsigned bits = operand_bits(lifting, 0), count = by->imm.value.u;
    term_id value;

    if (by->type != ZYDIS_OPERAND_TYPE_IMMEDIATE || !count || count >= bits)
        return false;
    if (mnemonic == ZYDIS_MNEMONIC_SHL)
        return assign(lifting,
                      term_unary(lifting->terms, TERM_SHIFT_LEFT, read_operand(lifting, 0), count));
    value = term_unary(lifting->terms, TERM_SHIFT_RIGHT, read_unsigned(lifting, 0), count);
    if (mnemonic == ZYDIS_MNEMONIC_SAR)
        value = term_unary(lifting->terms, TERM_SIGN_EXTEND, value, bits - count);
    return assign(lifting, value);
}

static bool lift_multiply(struct lifting *lifting)
{
    unsigned count = lifting->instruction->zydis.operand_count_visible;

    return count > 1 && assign(lifting, term_binary(lifting->terms, TERM_MULTIPLY,
                                                    read_operand(lifting, count - 2),
                                                    read_operand(lifting, count - 1)));
}

static bool lift_arithmetic(struct lifting *lifting, ZydisMnemonic mnemonic)
{
    struct terms *terms = lifting->terms;

    switch (mnemonic) {
    case ZYDIS_MNEMONIC_ADD:
        return combine(lifting, TERM_ADD, read_operand(lifting, 1));
    case ZYDIS_MNEMONIC_SUB:
        return combine(lifting, TERM_SUBTRACT, read_operand(lifting, 1));
    case ZYDIS_MNEMONIC_XOR:
        return combine(lifting, TERM_XOR, read_operand(lifting, 1));
    case ZYDIS_MNEMONIC_AND:
        return combine(lifting, TERM_AND, read_operand(lifting, 1));
    case ZYDIS_MNEMONIC_OR:
        return combine(lifting, TERM_OR, read_operand(lifting, 1));
    case ZYDIS_MNEMONIC_INC:
        return combine(lifting, TERM_ADD, term_constant(terms, 1));
    case ZYDIS_MNEMONIC_DEC:
        return combine(lifting, TERM_SUBTRACT, term_constant(terms, 1));
    case ZYDIS_MNEMONIC_NOT:
        return combine(lifting, TERM_XOR, term_constant(terms, UINT64_MAX));
    case ZYDIS_MNEMONIC_NEG:
        return assign(lifting,
                      term_binary(terms, TERM_SUBTRACT, ZERO_TERM, read_operand(lifting, 0)));
    case ZYDIS_MNEMONIC_IMUL:
        return lift_multiply(lifting);
    case ZYDIS_MNEMONIC_SHL:
    case ZYDIS_MNEMONIC_SHR:
    case ZYDIS_MNEMONIC_SAR:
        return lift_shift(lifting, mnemonic);
    default:
        return false;
    }
}

static bool lift_set(struct lifting *lifting, unsigned bit, bool negated)
{
    struct terms *terms = lifting->terms;
    term_id flag =
        term_unary(terms, TERM_SHIFT_RIGHT, lifting->machine->registers[SNAPSHOT_FLAGS], bit);

    flag = term_binary(terms, TERM_XOR, flag, term_constant(terms, negated));
    return assign(lifting, term_blend(terms, ZERO_TERM, flag, 1));
}

static term_id move_stack(struct lifting *lifting, int64_t bytes)
{
    term_id *top = &lifting->machine->registers[RSP];

    return *top = term_unary(lifting->terms, TERM_OFFSET, *top, bytes);
}

static term_id pop(struct lifting *lifting)
{
    term_id value =
        read_private(lifting->terms, lifting->machine, lifting->machine->registers[RSP], WORD);

    move_stack(lifting, WORD);
    return value;
}

static bool lift_stack(struct lifting *lifting, ZydisMnemonic mnemonic)
{
    term_id *registers = lifting->machine->registers, value;

    if (lifting->instruction->zydis.operand_width != 8 * WORD)
        return false;
    switch (mnemonic) {
    case ZYDIS_MNEMONIC_PUSH:
        value = read_operand(lifting, 0);
        write_private(lifting->terms, lifting->machine, move_stack(lifting, -WORD), WORD, value);
        return true;
    case ZYDIS_MNEMONIC_POP:
        return !lifting->instruction->accesses_memory && assign(lifting, pop(lifting));
    default:
        registers[RSP] = registers[RBP];
        registers[RBP] = pop(lifting);
        return true;
    }
}

static bool lift_move(struct lifting *lifting, ZydisMnemonic mnemonic)
{
    switch (mnemonic) {
    case ZYDIS_MNEMONIC_MOV:
    case ZYDIS_MNEMONIC_MOVNTI:
        return assign(lifting, read_operand(lifting, 1));
    case ZYDIS_MNEMONIC_MOVZX:
        return assign(lifting, read_unsigned(lifting, 1));
    case ZYDIS_MNEMONIC_MOVSX:
    case ZYDIS_MNEMONIC_MOVSXD:
    case ZYDIS_MNEMONIC_CDQE:
        return assign(lifting, read_signed(lifting, 1));
    case ZYDIS_MNEMONIC_LEA: {
        struct memory_operand memory = instruction_memory_operand(lifting->instruction, 1);

        memory.segment = ZYDIS_REGISTER_NONE;
        return assign(
            lifting, truncated(lifting, address_of_place(lifting->terms, place_of(lifting, memory)),
                               lifting->instruction->zydis.address_width));
    }
    case ZYDIS_MNEMONIC_SETZ:
    case ZYDIS_MNEMONIC_SETNZ:
        return lift_set(lifting, ZERO_BIT, mnemonic == ZYDIS_MNEMONIC_SETNZ);
    case ZYDIS_MNEMONIC_PUSH:
    case ZYDIS_MNEMONIC_POP:
    case ZYDIS_MNEMONIC_LEAVE:
        return lift_stack(lifting, mnemonic);
    default:
        return false;
    }
}

static bool lift_exchange(struct lifting *lifting, bool adds)
{
    term_id first = read_operand(lifting, 0), second = read_operand(lifting, 1);

    write_operand(lifting, 1, first);
    return assign(lifting, adds ? term_binary(lifting->terms, TERM_ADD, first, second) : second);
}

/* Succeed or fail, the accumulator ends up equal to what was in memory. */
static void leave_old_value(struct lifting *lifting, int reg, term_id old, unsigned size)
{
    lifting->machine->registers[reg] =
        term_blend(lifting->terms, term_unknown(lifting->terms), old, mask_of_bytes(size));
}

static bool lift_compare_and_swap(struct lifting *lifting, ZydisMnemonic mnemonic)
{
    struct access *access = lifting->access;
    struct terms *terms = lifting->terms;
    const term_id *registers = lifting->machine->registers;
    const unsigned half = 32;

    if (!access)
        return false;
    access->conditional = true;
    if (mnemonic == ZYDIS_MNEMONIC_CMPXCHG) {
        access->stored[0] = read_operand(lifting, 1);
        leave_old_value(lifting, RAX, access->loaded[0], access->size);
    } else if (mnemonic == ZYDIS_MNEMONIC_CMPXCHG16B) {
        access->stored[0] = registers[RBX];
        access->stored[1] = registers[RCX];
        leave_old_value(lifting, RAX, access->loaded[0], WORD);
        leave_old_value(lifting, RDX, access->loaded[1], WORD);
    } else {
        access->stored[0] =
            term_blend(terms, term_unary(terms, TERM_SHIFT_LEFT, registers[RCX], half),
                       registers[RBX], UINT32_MAX);
        leave_old_value(lifting, RAX, access->loaded[0], WORD / 2);
        leave_old_value(lifting, RDX, term_unary(terms, TERM_SHIFT_RIGHT, access->loaded[0], half),
                        WORD / 2);
    }
    return true;
}

static bool lift_bit_update(struct lifting *lifting, ZydisMnemonic mnemonic)
{
    struct terms *terms = lifting->terms;
    term_id number =
        term_blend(terms, ZERO_TERM, read_operand(lifting, 1), operand_bits(lifting, 0) - 1);
    term_id bit = term_unary(terms, TERM_POWER, number, 0);

    if (mnemonic == ZYDIS_MNEMONIC_BTR)
        return combine(lifting, TERM_AND,
                       term_binary(terms, TERM_XOR, bit, term_constant(terms, UINT64_MAX)));
    return combine(lifting, mnemonic == ZYDIS_MNEMONIC_BTS ? TERM_OR : TERM_XOR, bit);
}

static bool lift_comparison(struct lifting *lifting, bool subtracts)
{
    unsigned memory = lifting->instruction->memory.operand;

    if (!lifting->access)
        return true;
    lifting->access->operand = read_operand(lifting, !memory);
    lifting->access->comparison = !subtracts ? TESTS_MEMORY
                                  : memory   ? COMPARES_MEMORY_RIGHT
                                             : COMPARES_MEMORY_LEFT;
    return true;
}

static bool lift_update(struct lifting *lifting, ZydisMnemonic mnemonic)
{
    switch (mnemonic) {
    case ZYDIS_MNEMONIC_XCHG:
    case ZYDIS_MNEMONIC_XADD:
        return lift_exchange(lifting, mnemonic == ZYDIS_MNEMONIC_XADD);
    case ZYDIS_MNEMONIC_CMPXCHG:
    case ZYDIS_MNEMONIC_CMPXCHG8B:
    case ZYDIS_MNEMONIC_CMPXCHG16B:
        return lift_compare_and_swap(lifting, mnemonic);
    case ZYDIS_MNEMONIC_BTS:
    case ZYDIS_MNEMONIC_BTR:
    case ZYDIS_MNEMONIC_BTC:
        return lift_bit_update(lifting, mnemonic);
    case ZYDIS_MNEMONIC_CMP:
    case ZYDIS_MNEMONIC_TEST:
        return lift_comparison(lifting, mnemonic == ZYDIS_MNEMONIC_CMP);
    default:
        return false;
    }
}

/* The calling convention keeps the direction flag clear. */
static bool lift_string(struct lifting *lifting)
{
    struct access *access = lifting->access;
    struct terms *terms = lifting->terms;
    term_id *registers = lifting->machine->registers;
    const ZydisInstructionAttributes repeats = ZYDIS_ATTRIB_HAS_REP | ZYDIS_ATTRIB_HAS_REPNE;
    term_id count = term_constant(terms, 1);

    if (!access || !is_string(lifting->instruction))
        return false;
    if (lifting->instruction->zydis.attributes & repeats) {
        count = registers[RCX];
        registers[RCX] = ZERO_TERM;
    }
    access->length = term_unary(terms, TERM_SHIFT_LEFT, count, __builtin_ctz(access->size));
    access->reads = lifting->instruction->operands[1].type == ZYDIS_OPERAND_TYPE_MEMORY;
    access->operand = registers[RAX];
    access->source = access->reads ? registers[RSI] : ZERO_TERM;
    access->end = registers[RDI] = term_binary(terms, TERM_ADD, registers[RDI], access->length);
    if (access->reads)
        registers[RSI] = term_binary(terms, TERM_ADD, registers[RSI], access->length);
    return true;
}

static void forget_results(struct lifting *lifting)
{
    const struct instruction *instruction = lifting->instruction;

    for (unsigned i = 0; i < instruction->zydis.operand_count; i++) {
        const ZydisDecodedOperand *operand = &instruction->operands[i];

        if (!(operand->actions & ZYDIS_OPERAND_ACTION_MASK_WRITE))
            continue;
        if (operand->type == ZYDIS_OPERAND_TYPE_REGISTER)
            forget_register(lifting, operand->reg.value);
        else if (!lifting->access)
            lifting->machine->slot_count = 0;
    }
}

static bool writes_flags(const struct instruction *instruction)
{
    const ZydisAccessedFlags *flags = instruction->zydis.cpu_flags;

    return flags && (flags->modified | flags->set_0 | flags->set_1 | flags->undefined);
}

/* A bit number in a register may reach past the operand. */
static term_id offset_of_bit(struct lifting *lifting)
{
    const struct instruction *instruction = lifting->instruction;
    ZydisMnemonic mnemonic = instruction->zydis.mnemonic;
    struct terms *terms = lifting->terms;
    const unsigned byte_shift = 3;
    term_id bytes;

    if (mnemonic < ZYDIS_MNEMONIC_BT || mnemonic > ZYDIS_MNEMONIC_BTS ||
        instruction->operands[1].type != ZYDIS_OPERAND_TYPE_REGISTER)
        return ZERO_TERM;
    bytes = term_unary(terms, TERM_SHIFT_RIGHT, read_signed(lifting, 1), byte_shift);
    bytes = term_unary(terms, TERM_SIGN_EXTEND, bytes, 8 * WORD - byte_shift);
    return term_blend(terms, bytes, ZERO_TERM, instruction->memory.size - 1);
}

static struct access *begin_access(struct lifter *lifter, const struct lifting *lifting,
                                   struct place place)
{
    const struct instruction *instruction = lifting->instruction;
    struct access *access = &lifter->accesses[lifter->access_count++];

    *access = (struct access){
        .place = place,
        .address = lifting->address,
        .length = NO_TERM,
        .size = instruction->memory.size,
        .reads = instruction->memory.reads,
        .writes = instruction->memory.writes,
        .locked = instruction_is_locked(instruction),
        .nontemporal = instruction_is_nontemporal(instruction),
    };
    for (unsigned i = 0; i < access_pieces(access); i++) {
        access->loaded[i] = access->reads ? term_unknown(&lifter->terms) : ZERO_TERM;
        access->stored[i] = access->writes ? term_unknown(&lifter->terms) : ZERO_TERM;
    }
    return access;
}

struct access *lift(struct lifter *lifter, const struct instruction *instruction, bool shared)
{
    struct lifting lifting = { &lifter->terms, &lifter->machine, instruction, NULL, ZERO_TERM };
    ZydisMnemonic mnemonic = instruction->zydis.mnemonic;
    bool observable = access_is_observable(instruction);

    if (observable) {
        struct place place = place_of(&lifting, instruction->memory);

        place.beyond = offset_of_bit(&lifting);
        lifting.address = term_binary(&lifter->terms, TERM_ADD,
                                      address_of_place(&lifter->terms, place), place.beyond);
        if (shared)
            lifting.access = begin_access(lifter, &lifting, place);
    }
    if (instruction->flow != FLOW_NEXT)
        return lifting.access;
    if ((instruction->accesses_memory && !observable) ||
        !(lift_string(&lifting) || lift_move(&lifting, mnemonic) ||
          lift_arithmetic(&lifting, mnemonic) || lift_update(&lifting, mnemonic)))
        forget_results(&lifting);
    if (writes_flags(instruction))
        lifter->machine.registers[SNAPSHOT_FLAGS] = term_unknown(&lifter->terms);
    if (lifting.access)
        lifting.access->flags = lifter->machine.registers[SNAPSHOT_FLAGS];
    return lifting.access;
}
