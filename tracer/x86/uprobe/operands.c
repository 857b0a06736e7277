#include "tracer/x86/uprobe/operands.h"

enum { HIGH_BYTE_SHIFT = 8 };

static int number_of(ZydisRegister reg)
{
    ZydisRegister whole = ZydisRegisterGetLargestEnclosing(ZYDIS_MACHINE_MODE_LONG_64, reg);

    return whole >= ZYDIS_REGISTER_RAX && whole <= ZYDIS_REGISTER_R15
               ? (int)(whole - ZYDIS_REGISTER_RAX)
               : NO_REGISTER;
}

static unsigned shift_of(ZydisRegister reg)
{
    return reg >= ZYDIS_REGISTER_AH && reg <= ZYDIS_REGISTER_BH ? HIGH_BYTE_SHIFT : 0;
}

static term_id read_register(struct lifting *lifting, ZydisRegister reg)
{
    int number = number_of(reg);

    if (reg == ZYDIS_REGISTER_NONE)
        return ZERO_TERM;
    if (number == NO_REGISTER)
        return term_unknown(lifting->terms);
    return term_unary(lifting->terms, TERM_SHIFT_RIGHT, lifting->machine->registers[number],
                      shift_of(reg));
}

void write_register(struct lifting *lifting, ZydisRegister reg, term_id value)
{
    int number = number_of(reg);
    unsigned size = ZydisRegisterGetWidth(ZYDIS_MACHINE_MODE_LONG_64, reg) / 8;

    if (number == NO_REGISTER)
        return;

    term_id *whole = &lifting->machine->registers[number];
    term_id rest = size >= sizeof(uint32_t) ? ZERO_TERM : *whole;

    value = term_unary(lifting->terms, TERM_SHIFT_LEFT, value, shift_of(reg));
    *whole = term_blend(lifting->terms, rest, value, mask_of_bytes(size) << shift_of(reg));
}

/* The upper half is forgotten too: bsf, for one, may leave it as it was. */
void forget_register(struct lifting *lifting, ZydisRegister reg)
{
    if (number_of(reg) == NO_REGISTER)
        return;
    if (ZydisRegisterGetClass(reg) == ZYDIS_REGCLASS_GPR32)
        reg = ZydisRegisterGetLargestEnclosing(ZYDIS_MACHINE_MODE_LONG_64, reg);
    write_register(lifting, reg, term_unknown(lifting->terms));
}

struct place place_of(struct lifting *lifting, struct memory_operand memory)
{
    const term_id *registers = lifting->machine->registers;
    struct place place = {
        .base = memory.rip_relative ? registers[SNAPSHOT_IP] : read_register(lifting, memory.base),
        .index = read_register(lifting, memory.index),
        .scale = MAX(memory.scale, 1),
        .displacement = memory.displacement,
    };

    if (memory.segment == ZYDIS_REGISTER_FS && place.base == ZERO_TERM)
        place.base = registers[SNAPSHOT_THREAD_POINTER];
    else if (memory.segment == ZYDIS_REGISTER_FS)
        place.base =
            term_binary(lifting->terms, TERM_ADD, place.base, registers[SNAPSHOT_THREAD_POINTER]);
    return place;
}

term_id address_of_place(struct terms *terms, struct place place)
{
    term_id scaled = term_unary(terms, TERM_SHIFT_LEFT, place.index, __builtin_ctz(place.scale));

    return term_unary(terms, TERM_OFFSET, term_binary(terms, TERM_ADD, place.base, scaled),
                      place.displacement);
}

static void remember(struct machine *machine, struct slot slot)
{
    if (machine->slot_count == MAX_SLOTS)
        memmove(machine->slots, machine->slots + 1, --machine->slot_count * sizeof slot);
    machine->slots[machine->slot_count++] = slot;
}

static bool has_root(const struct terms *terms, const struct machine *machine, int reg,
                     struct rooted at)
{
    return term_rooted(terms, machine->registers[reg]).root == at.root;
}

/* Only the frame and the file are trusted to hold still between an instruction and its trap. */
static bool is_slot(const struct terms *terms, const struct machine *machine, struct rooted at,
                    unsigned size)
{
    return size <= sizeof(uint64_t) &&
           (has_root(terms, machine, RSP, at) || has_root(terms, machine, RBP, at) ||
            has_root(terms, machine, SNAPSHOT_IP, at));
}

term_id read_private(struct terms *terms, struct machine *machine, term_id address, unsigned size)
{
    struct slot slot = { .at = term_rooted(terms, address), .size = size };

    for (uint32_t i = 0; i < machine->slot_count; i++) {
        const struct slot *known = &machine->slots[i];

        if (known->at.root == slot.at.root && known->at.offset == slot.at.offset &&
            known->size >= size)
            return known->value;
    }
    slot.value = term_unknown(terms);
    if (is_slot(terms, machine, slot.at, size))
        remember(machine, slot);
    return slot.value;
}

static bool lies_apart(const struct slot *slot, struct rooted at, unsigned size)
{
    int64_t distance = (int64_t)((uint64_t)slot->at.offset - at.offset);

    return slot->at.root == at.root && (distance >= size || distance <= -slot->size);
}

void write_private(struct terms *terms, struct machine *machine, term_id address, unsigned size,
                   term_id value)
{
    struct rooted at = term_rooted(terms, address);
    uint32_t kept = 0;

    for (uint32_t i = 0; i < machine->slot_count; i++)
        if (lies_apart(&machine->slots[i], at, size))
            machine->slots[kept++] = machine->slots[i];
    machine->slot_count = kept;
    if (is_slot(terms, machine, at, size))
        remember(machine, (struct slot){ at, value, size });
}

term_id read_operand(struct lifting *lifting, unsigned operand)
{
    const ZydisDecodedOperand *decoded = &lifting->instruction->operands[operand];

    if (decoded->type == ZYDIS_OPERAND_TYPE_REGISTER)
        return read_register(lifting, decoded->reg.value);
    if (decoded->type == ZYDIS_OPERAND_TYPE_IMMEDIATE)
        return term_constant(lifting->terms, decoded->imm.value.u);
    if (lifting->access)
        return lifting->access->loaded[0];
    return read_private(lifting->terms, lifting->machine, lifting->address, decoded->size / 8);
}

void write_operand(struct lifting *lifting, unsigned operand, term_id value)
{
    const ZydisDecodedOperand *decoded = &lifting->instruction->operands[operand];

    if (decoded->type == ZYDIS_OPERAND_TYPE_REGISTER)
        write_register(lifting, decoded->reg.value, value);
    else if (lifting->access)
        lifting->access->stored[0] = value;
    else
        write_private(lifting->terms, lifting->machine, lifting->address, decoded->size / 8, value);
}
