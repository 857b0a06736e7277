/* The kernel's own test of an instruction cannot be trusted: it accepts a VEX store, takes it for a
 * branch and never makes it. So only what is listed here is probed, and a test runs each of these
 * probed and unprobed. Among the instructions that are left out on purpose:
 *   - a five-byte nop, which newer kernels turn into a call that overwrites the red zone;
 *   - string instructions, which would be stepped once for each element;
 *   - division, whose signal would carry the address of the stepped copy;
 *   - xchg, one form of which the kernel takes for a nop. */
#include "tracer/x86/uprobe/allow_list.h"

enum { OPTIMISED_NOP_LENGTH = 5 };

const ZydisMnemonic allowed_mnemonics[] = {
    ZYDIS_MNEMONIC_MOV,    ZYDIS_MNEMONIC_MOVZX,  ZYDIS_MNEMONIC_MOVSX,   ZYDIS_MNEMONIC_MOVSXD,
    ZYDIS_MNEMONIC_LEA,    ZYDIS_MNEMONIC_ADD,    ZYDIS_MNEMONIC_SUB,     ZYDIS_MNEMONIC_ADC,
    ZYDIS_MNEMONIC_SBB,    ZYDIS_MNEMONIC_AND,    ZYDIS_MNEMONIC_OR,      ZYDIS_MNEMONIC_XOR,
    ZYDIS_MNEMONIC_CMP,    ZYDIS_MNEMONIC_TEST,   ZYDIS_MNEMONIC_INC,     ZYDIS_MNEMONIC_DEC,
    ZYDIS_MNEMONIC_NEG,    ZYDIS_MNEMONIC_NOT,    ZYDIS_MNEMONIC_SHL,     ZYDIS_MNEMONIC_SHR,
    ZYDIS_MNEMONIC_SAR,    ZYDIS_MNEMONIC_ROL,    ZYDIS_MNEMONIC_ROR,     ZYDIS_MNEMONIC_IMUL,
    ZYDIS_MNEMONIC_MUL,    ZYDIS_MNEMONIC_CDQE,   ZYDIS_MNEMONIC_CDQ,     ZYDIS_MNEMONIC_CQO,
    ZYDIS_MNEMONIC_BSWAP,  ZYDIS_MNEMONIC_POP,    ZYDIS_MNEMONIC_LEAVE,   ZYDIS_MNEMONIC_RET,
    ZYDIS_MNEMONIC_PUSH,   ZYDIS_MNEMONIC_CALL,   ZYDIS_MNEMONIC_JMP,     ZYDIS_MNEMONIC_MOVUPS,
    ZYDIS_MNEMONIC_MOVAPS, ZYDIS_MNEMONIC_MOVDQU, ZYDIS_MNEMONIC_MOVDQA,  ZYDIS_MNEMONIC_MOVD,
    ZYDIS_MNEMONIC_MOVQ,   ZYDIS_MNEMONIC_MOVSS,  ZYDIS_MNEMONIC_MOVSD,   ZYDIS_MNEMONIC_PXOR,
    ZYDIS_MNEMONIC_XORPS,  ZYDIS_MNEMONIC_MOVNTI, ZYDIS_MNEMONIC_INVALID,
};

static bool is_ordinary_register(ZydisRegister reg)
{
    ZydisRegisterClass class = ZydisRegisterGetClass(reg);

    return (class >= ZYDIS_REGCLASS_GPR8 && class <= ZYDIS_REGCLASS_GPR64) ||
           class == ZYDIS_REGCLASS_XMM;
}

static bool has_plain_form(const struct instruction *instruction)
{
    const ZydisDecodedInstruction *zydis = &instruction->zydis;
    const ZydisInstructionAttributes refused =
        ZYDIS_ATTRIB_HAS_LOCK | ZYDIS_ATTRIB_HAS_ADDRESSSIZE | ZYDIS_ATTRIB_HAS_XRELEASE;
    static const uint8_t segment_prefixes[] = { 0x26, 0x2e, 0x36, 0x3e, 0x64, 0x65 };

    if (zydis->encoding != ZYDIS_INSTRUCTION_ENCODING_LEGACY || zydis->attributes & refused ||
        zydis->meta.category == ZYDIS_CATEGORY_STRINGOP ||
        zydis->meta.branch_type == ZYDIS_BRANCH_TYPE_FAR)
        return false;
    for (int i = 0; i < zydis->raw.prefix_count; i++)
        if (memchr(segment_prefixes, zydis->raw.prefixes[i].value, sizeof segment_prefixes))
            return false;
    for (int i = 0; i < zydis->operand_count_visible; i++)
        if (instruction->operands[i].type == ZYDIS_OPERAND_TYPE_REGISTER &&
            !is_ordinary_register(instruction->operands[i].reg.value))
            return false;
    return true;
}

static bool is_listed(const ZydisDecodedInstruction *zydis)
{
    for (const ZydisMnemonic *allowed = allowed_mnemonics; *allowed; allowed++)
        if (zydis->mnemonic == *allowed)
            return true;
    return zydis->meta.category == ZYDIS_CATEGORY_CMOV ||
           zydis->meta.category == ZYDIS_CATEGORY_SETCC;
}

/* Not jrcxz, loop or xbegin, whose conditions are not in the flags. */
static bool is_flag_branch(const ZydisDecodedInstruction *zydis)
{
    return zydis->opcode >> 4 == (zydis->opcode_map == ZYDIS_OPCODE_MAP_0F ? 0x8 : 0x7);
}

enum trap_cost trap_cost_of(const struct instruction *instruction)
{
    const ZydisDecodedInstruction *zydis = &instruction->zydis;
    bool narrow = zydis->attributes & ZYDIS_ATTRIB_HAS_OPERANDSIZE;
    bool moves_stack =
        zydis->mnemonic == ZYDIS_MNEMONIC_PUSH || zydis->mnemonic == ZYDIS_MNEMONIC_POP;

    if (!has_plain_form(instruction) || (narrow && (instruction->flow != FLOW_NEXT || moves_stack)))
        return TRAP_FORBIDDEN;
    if (instruction->flow == FLOW_BRANCH)
        return is_flag_branch(zydis) ? TRAP_EMULATED : TRAP_FORBIDDEN;
    if (instruction->target)
        return TRAP_EMULATED;
    if (zydis->mnemonic == ZYDIS_MNEMONIC_NOP)
        return zydis->raw.prefix_count || zydis->length == OPTIMISED_NOP_LENGTH ? TRAP_FORBIDDEN
                                                                                : TRAP_EMULATED;
    if (zydis->mnemonic == ZYDIS_MNEMONIC_PAUSE ||
        (zydis->mnemonic == ZYDIS_MNEMONIC_PUSH &&
         instruction->operands[0].type == ZYDIS_OPERAND_TYPE_REGISTER))
        return TRAP_EMULATED;
    return is_listed(zydis) ? TRAP_STEPPED : TRAP_FORBIDDEN;
}
