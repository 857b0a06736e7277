#include "tracer/x86/patch/access_hook.h"

#include "tracer/x86/patch/assembler.h"

/* False for anything but the low part of a general register. */
static bool number_register(ZydisRegister name, uint8_t *number)
{
    ZydisRegister whole = ZydisRegisterGetLargestEnclosing(ZYDIS_MACHINE_MODE_LONG_64, name);

    *number = name == ZYDIS_REGISTER_NONE ? REGISTER_ZERO : whole - ZYDIS_REGISTER_RAX;
    return name == ZYDIS_REGISTER_NONE ||
           (whole >= ZYDIS_REGISTER_RAX && whole <= ZYDIS_REGISTER_R15 &&
            (name < ZYDIS_REGISTER_AH || name > ZYDIS_REGISTER_BH));
}

static bool describe_address(const struct instruction *instruction, struct placed_hook *placed)
{
    const struct memory_operand *memory = &instruction->memory;
    struct hook *hook = &placed->hook;

    placed->linked = memory->rip_relative;
    hook->displacement = memory->displacement;
    hook->shift = memory->scale ? g_bit_nth_lsf(memory->scale, -1) : 0;
    if (instruction->zydis.mnemonic == ZYDIS_MNEMONIC_POP && memory->base == ZYDIS_REGISTER_RSP)
        hook->displacement += memory->size;
    if (memory->segment == ZYDIS_REGISTER_FS)
        hook->flags |= HOOK_THREAD_LOCAL;
    if (instruction->zydis.address_width == 32)
        hook->flags |= HOOK_ADDRESS_32;
    return memory->segment != ZYDIS_REGISTER_GS &&
           instruction->zydis.mnemonic != ZYDIS_MNEMONIC_XLAT &&
           number_register(memory->base, &hook->base) &&
           number_register(memory->index, &hook->index);
}

static bool describe_string(const struct instruction *instruction, struct hook *hook)
{
    const ZydisDecodedInstruction *zydis = &instruction->zydis;

    hook->kind = HOOK_STRING;
    if (zydis->attributes & (ZYDIS_ATTRIB_HAS_REP | ZYDIS_ATTRIB_HAS_REPE | ZYDIS_ATTRIB_HAS_REPNE))
        hook->flags |= HOOK_REPEATS;
    for (uint8_t i = 0; i < zydis->operand_count; i++)
        if (instruction->operands[i].type == ZYDIS_OPERAND_TYPE_MEMORY &&
            instruction->operands[i].mem.base == ZYDIS_REGISTER_RSI)
            hook->flags |= HOOK_READS_SOURCE;
    return zydis->address_width == 64 &&
           !(zydis->attributes & (ZYDIS_ATTRIB_HAS_SEGMENT_FS | ZYDIS_ATTRIB_HAS_SEGMENT_GS));
}

static bool is_masked(const ZydisDecodedInstruction *zydis)
{
    return (zydis->avx.mask.reg > ZYDIS_REGISTER_K0 && zydis->avx.mask.reg <= ZYDIS_REGISTER_K7) ||
           zydis->meta.category == ZYDIS_CATEGORY_XSAVE ||
           zydis->meta.category == ZYDIS_CATEGORY_XSAVEOPT ||
           strstr(ZydisMnemonicGetString(zydis->mnemonic), "maskmov");
}

static bool has_bit_offset(const struct instruction *instruction)
{
    ZydisMnemonic mnemonic = instruction->zydis.mnemonic;

    return (mnemonic == ZYDIS_MNEMONIC_BT || mnemonic == ZYDIS_MNEMONIC_BTC ||
            mnemonic == ZYDIS_MNEMONIC_BTR || mnemonic == ZYDIS_MNEMONIC_BTS) &&
           instruction->operands[1].type == ZYDIS_OPERAND_TYPE_REGISTER;
}

static uint32_t access_flags(const struct instruction *instruction)
{
    enum site_kind kind = SITE_LOAD;

    instruction_site_kind(instruction, &kind);
    return (instruction->memory.reads ? HOOK_READS : 0) |
           (instruction->memory.writes ? HOOK_WRITES : 0) |
           (instruction_is_locked(instruction) ? HOOK_ATOMIC : 0) |
           (kind == SITE_CAS ? HOOK_COMPARES : 0) |
           (instruction_is_nontemporal(instruction) ? HOOK_NONTEMPORAL : 0) |
           (is_masked(&instruction->zydis) ? HOOK_MASKED : 0) |
           (has_bit_offset(instruction) ? HOOK_BIT_OFFSET : 0);
}

static bool describe_move(const struct instruction *instruction, struct hook *hook)
{
    const ZydisDecodedOperand *source = &instruction->operands[1];

    if (instruction->zydis.mnemonic != ZYDIS_MNEMONIC_MOV || !instruction->memory.writes)
        return false;
    if (source->type == ZYDIS_OPERAND_TYPE_REGISTER)
        return number_register(source->reg.value, &hook->source);
    hook->source = REGISTER_ZERO;
    hook->immediate = (int32_t)source->imm.value.s;
    return true;
}

static bool is_one_word(const struct hook *hook)
{
    return !(hook->flags & (HOOK_MASKED | HOOK_NONTEMPORAL)) && hook->size <= sizeof(uint64_t) &&
           !(hook->size & (hook->size - 1));
}

bool describe_access(const struct instruction *instruction, bool steered,
                     struct placed_hook *placed)
{
    struct hook *hook = &placed->hook;
    bool leaves = instruction->flow != FLOW_NEXT;

    hook->size = instruction->memory.size;
    hook->flags = access_flags(instruction);
    if (!instruction->accesses_memory || !hook->size)
        return false;
    if (instruction->zydis.meta.category == ZYDIS_CATEGORY_STRINGOP)
        return describe_string(instruction, hook);
    if (!describe_address(instruction, placed))
        return false;
    if (hook->flags & HOOK_BIT_OFFSET)
        number_register(instruction->operands[1].reg.value, &hook->source);
    else
        placed->has_scratch = !instruction->memory.writes && can_use_scratch(instruction);
    if (is_one_word(hook) && !instruction->memory.writes && placed->has_scratch &&
        (leaves || !steered))
        hook->kind = HOOK_LOAD;
    else if (!steered && describe_move(instruction, hook))
        hook->kind = HOOK_MOVE;
    else if (!steered && is_one_word(hook) && instruction->memory.writes)
        hook->kind = HOOK_WORD;
    else
        hook->kind = HOOK_ACCESS;
    placed->has_scratch &= hook->kind == HOOK_LOAD;
    return hook->kind == HOOK_LOAD || !leaves;
}
