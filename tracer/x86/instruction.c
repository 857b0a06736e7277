#include "tracer/x86/instruction.h"

#include <limits.h>

const ZydisDecoder *instruction_decoder(void)
{
    static ZydisDecoder decoder;
    static gsize ready;

    if (g_once_init_enter(&ready)) {
        ZydisDecoderInit(&decoder, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
        g_once_init_leave(&ready, 1);
    }
    return &decoder;
}

enum flow instruction_flow(const ZydisDecodedInstruction *zydis)
{
    switch (zydis->mnemonic) {
    case ZYDIS_MNEMONIC_CALL:
        return FLOW_CALL;
    case ZYDIS_MNEMONIC_JMP:
        return FLOW_JUMP;
    case ZYDIS_MNEMONIC_RET:
    case ZYDIS_MNEMONIC_IRETQ:
        return FLOW_RETURN;
    case ZYDIS_MNEMONIC_UD0:
    case ZYDIS_MNEMONIC_UD1:
    case ZYDIS_MNEMONIC_UD2:
    case ZYDIS_MNEMONIC_HLT:
    case ZYDIS_MNEMONIC_INT3:
        return FLOW_STOP;
    default:
        return zydis->raw.imm[0].is_relative ? FLOW_BRANCH : FLOW_NEXT;
    }
}

uint64_t instruction_target(const ZydisDecodedInstruction *zydis, uint64_t address)
{
    return zydis->raw.imm[0].is_relative ? address + zydis->length + zydis->raw.imm[0].value.s : 0;
}

bool instruction_is_padding(const ZydisDecodedInstruction *zydis)
{
    return zydis->mnemonic == ZYDIS_MNEMONIC_NOP || zydis->mnemonic == ZYDIS_MNEMONIC_INT3;
}

struct memory_operand instruction_memory_operand(const struct instruction *instruction,
                                                 uint8_t operand)
{
    const ZydisDecodedOperand *from = &instruction->operands[operand];
    bool thread_local =
        from->mem.segment == ZYDIS_REGISTER_FS || from->mem.segment == ZYDIS_REGISTER_GS;
    struct memory_operand memory = {
        .base = from->mem.base,
        .index = from->mem.index,
        .segment = thread_local ? from->mem.segment : ZYDIS_REGISTER_NONE,
        .displacement = from->mem.disp.value,
        .size = from->size / CHAR_BIT,
        .scale = from->mem.scale,
        .operand = operand,
        .rip_relative = from->mem.base == ZYDIS_REGISTER_RIP,
        .reads = from->actions & ZYDIS_OPERAND_ACTION_MASK_READ,
        .writes = from->actions & ZYDIS_OPERAND_ACTION_MASK_WRITE,
    };

    if (memory.rip_relative) {
        memory.base = ZYDIS_REGISTER_NONE;
        memory.displacement += (int64_t)(instruction->address + instruction->length);
    }
    return memory;
}

static bool only_names_memory(const ZydisDecodedInstruction *zydis)
{
    switch (zydis->mnemonic) {
    case ZYDIS_MNEMONIC_NOP:
    case ZYDIS_MNEMONIC_LEA:
    case ZYDIS_MNEMONIC_CLFLUSH:
    case ZYDIS_MNEMONIC_CLFLUSHOPT:
    case ZYDIS_MNEMONIC_CLWB:
    case ZYDIS_MNEMONIC_CLDEMOTE:
    case ZYDIS_MNEMONIC_UD0:
    case ZYDIS_MNEMONIC_UD1:
        return true;
    default:
        return zydis->meta.category == ZYDIS_CATEGORY_PREFETCH ||
               zydis->meta.category == ZYDIS_CATEGORY_PREFETCHWT1;
    }
}

static void find_memory(struct instruction *instruction)
{
    instruction->accesses_memory = false;
    instruction->memory = (struct memory_operand){ 0 };
    if (only_names_memory(&instruction->zydis))
        return;
    for (uint8_t i = 0; i < instruction->zydis.operand_count; i++) {
        const ZydisDecodedOperand *operand = &instruction->operands[i];
        bool stack_slot =
            operand->visibility == ZYDIS_OPERAND_VISIBILITY_HIDDEN &&
            (operand->mem.base == ZYDIS_REGISTER_RSP || operand->mem.base == ZYDIS_REGISTER_RBP);

        if (operand->type != ZYDIS_OPERAND_TYPE_MEMORY || stack_slot || instruction->memory.writes)
            continue;
        instruction->memory = instruction_memory_operand(instruction, i);
        instruction->accesses_memory = instruction->memory.reads || instruction->memory.writes;
    }
}

bool instruction_decode(const uint8_t *bytes, size_t available, uint64_t address,
                        struct instruction *out)
{
    if (ZYAN_FAILED(ZydisDecoderDecodeFull(instruction_decoder(), bytes, available, &out->zydis,
                                           out->operands)))
        return false;
    out->address = address;
    out->length = out->zydis.length;
    out->flow = instruction_flow(&out->zydis);
    out->target = instruction_target(&out->zydis, address);
    memset(out->bytes, 0, sizeof out->bytes);
    memcpy(out->bytes, bytes, out->length);
    find_memory(out);
    return true;
}

bool instruction_at(const struct elf_file *file, uint64_t address, struct instruction *out)
{
    size_t available;
    const uint8_t *bytes = elf_bytes_at(file, address, &available);

    return bytes && instruction_decode(bytes, available, address, out);
}

bool instruction_is_plausible(const struct elf_file *file, const struct instruction *instruction)
{
    const ZydisDecodedInstruction *zydis = &instruction->zydis;
    const struct elf_segment *segment = elf_segment_at(file, instruction->target);
    bool zeroes = instruction->length == 2 && !instruction->bytes[0] && !instruction->bytes[1];
    bool privileged = zydis->attributes & ZYDIS_ATTRIB_IS_PRIVILEGED ||
                      zydis->meta.category == ZYDIS_CATEGORY_IOSTRINGOP;

    if (zeroes || (privileged && instruction->flow != FLOW_STOP))
        return false;
    return !instruction->target || (segment && segment->executable);
}

char *instruction_text(const struct instruction *instruction)
{
    enum { LONGEST_TEXT = 160 };
    static const ZydisFormatterProperty turned_off[] = {
        ZYDIS_FORMATTER_PROP_HEX_UPPERCASE,
        ZYDIS_FORMATTER_PROP_ADDR_PADDING_ABSOLUTE,
        ZYDIS_FORMATTER_PROP_DISP_PADDING,
        ZYDIS_FORMATTER_PROP_IMM_PADDING,
    };
    ZydisFormatter formatter;
    char text[LONGEST_TEXT] = "";

    ZydisFormatterInit(&formatter, ZYDIS_FORMATTER_STYLE_ATT);
    for (size_t i = 0; i < G_N_ELEMENTS(turned_off); i++)
        ZydisFormatterSetProperty(&formatter, turned_off[i], 0);
    ZydisFormatterFormatInstruction(&formatter, &instruction->zydis, instruction->operands,
                                    instruction->zydis.operand_count_visible, text, sizeof text,
                                    instruction->address, NULL);
    return g_strdup(text);
}

bool instruction_is_locked(const struct instruction *instruction)
{
    return instruction->zydis.attributes & ZYDIS_ATTRIB_HAS_LOCK ||
           (instruction->zydis.mnemonic == ZYDIS_MNEMONIC_XCHG && instruction->accesses_memory);
}

bool instruction_is_nontemporal(const struct instruction *instruction)
{
    const char *name = ZydisMnemonicGetString(instruction->zydis.mnemonic);

    return instruction->memory.writes &&
           (strstr(name, "movnt") || strstr(name, "maskmovdqu") || g_str_equal(name, "maskmovq"));
}

/* Compilers and libraries spell a full barrier as a locked add or or of zero near %rsp. */
static bool is_locked_no_op(const struct instruction *instruction)
{
    ZydisMnemonic mnemonic = instruction->zydis.mnemonic;
    const ZydisDecodedOperand *amount = &instruction->operands[1];

    return instruction->memory.base == ZYDIS_REGISTER_RSP && !instruction->memory.index &&
           (mnemonic == ZYDIS_MNEMONIC_OR || mnemonic == ZYDIS_MNEMONIC_ADD) &&
           amount->type == ZYDIS_OPERAND_TYPE_IMMEDIATE && amount->imm.value.u == 0;
}

static enum site_kind locked_kind(const struct instruction *instruction)
{
    switch (instruction->zydis.mnemonic) {
    case ZYDIS_MNEMONIC_CMPXCHG:
    case ZYDIS_MNEMONIC_CMPXCHG8B:
    case ZYDIS_MNEMONIC_CMPXCHG16B:
        return SITE_CAS;
    default:
        return is_locked_no_op(instruction) ? SITE_FENCE : SITE_RMW;
    }
}

bool instruction_is_fence(const ZydisDecodedInstruction *zydis)
{
    return zydis->mnemonic == ZYDIS_MNEMONIC_MFENCE || zydis->mnemonic == ZYDIS_MNEMONIC_SFENCE ||
           zydis->mnemonic == ZYDIS_MNEMONIC_LFENCE;
}

/* These drain the store buffer too, and old code uses cpuid for that. */
static bool serialises(ZydisMnemonic mnemonic)
{
    return mnemonic == ZYDIS_MNEMONIC_CPUID || mnemonic == ZYDIS_MNEMONIC_SERIALIZE;
}

bool instruction_site_kind(const struct instruction *instruction, enum site_kind *kind)
{
    if (instruction_is_fence(&instruction->zydis) || serialises(instruction->zydis.mnemonic))
        *kind = SITE_FENCE;
    else if (!instruction->accesses_memory)
        return false;
    else if (instruction_is_locked(instruction))
        *kind = locked_kind(instruction);
    else if (instruction->zydis.meta.category == ZYDIS_CATEGORY_STRINGOP)
        *kind = SITE_COPY;
    else if (instruction->memory.writes)
        *kind = instruction->memory.reads ? SITE_UPDATE : SITE_STORE;
    else
        *kind = SITE_LOAD;
    return true;
}

enum fence instruction_fence(const struct instruction *instruction)
{
    if (instruction->zydis.mnemonic == ZYDIS_MNEMONIC_SFENCE)
        return FENCE_SFENCE;
    return instruction->zydis.mnemonic == ZYDIS_MNEMONIC_LFENCE ? FENCE_LFENCE : FENCE_MB;
}

unsigned instruction_sets_argument(const struct instruction *instruction, uint8_t *value)
{
    const ZydisDecodedOperand *to = &instruction->operands[0], *from = &instruction->operands[1];
    bool moves = instruction->zydis.mnemonic == ZYDIS_MNEMONIC_MOV &&
                 from->type == ZYDIS_OPERAND_TYPE_IMMEDIATE && from->imm.value.u <= UINT8_MAX;
    bool clears = instruction->zydis.mnemonic == ZYDIS_MNEMONIC_XOR &&
                  from->type == ZYDIS_OPERAND_TYPE_REGISTER && from->reg.value == to->reg.value;

    if (!(moves || clears) || to->type != ZYDIS_OPERAND_TYPE_REGISTER)
        return 0;
    *value = moves ? from->imm.value.u : 0;
    if (to->reg.value == ZYDIS_REGISTER_ESI)
        return 2;
    return to->reg.value == ZYDIS_REGISTER_EDX ? 3 : 0;
}
