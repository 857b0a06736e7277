/* The general registers by their numbers in the encoding, and their roles in the System V ABI. */
#pragma once

#include <Zydis/Zydis.h>
#include <stdbool.h>
#include <stdint.h>

enum gpr {
    GPR_RAX,
    GPR_RCX,
    GPR_RDX,
    GPR_RBX,
    GPR_RSP,
    GPR_RBP,
    GPR_RSI,
    GPR_RDI,
    GPR_R8,
    GPR_R9,
    GPR_R10,
    GPR_R11,
    GPR_R12,
    GPR_R13,
    GPR_R14,
    GPR_R15,
    GPR_COUNT,
    NO_GPR = -1
};

enum {
    WORD_BYTES = 8,
    WORD_BITS = 64,
    ARGUMENT_GPRS =
        1 << GPR_RDI | 1 << GPR_RSI | 1 << GPR_RDX | 1 << GPR_RCX | 1 << GPR_R8 | 1 << GPR_R9,
    SCRATCH_GPRS = ARGUMENT_GPRS | 1 << GPR_RAX | 1 << GPR_R10 | 1 << GPR_R11,
};

/* The register of which `reg` is all or part, or NO_GPR. */
static inline int gpr_of(ZydisRegister reg)
{
    ZydisRegister whole = ZydisRegisterGetLargestEnclosing(ZYDIS_MACHINE_MODE_LONG_64, reg);

    if (whole < ZYDIS_REGISTER_RAX || whole > ZYDIS_REGISTER_R15)
        return NO_GPR;
    return (int)(whole - ZYDIS_REGISTER_RAX);
}

static inline int gpr_of_operand(const ZydisDecodedOperand *operand)
{
    return operand->type == ZYDIS_OPERAND_TYPE_REGISTER ? gpr_of(operand->reg.value) : NO_GPR;
}

static inline bool operand_is_read(const ZydisDecodedOperand *operand)
{
    return operand->actions & ZYDIS_OPERAND_ACTION_MASK_READ;
}

static inline bool operand_is_written(const ZydisDecodedOperand *operand)
{
    return operand->actions & ZYDIS_OPERAND_ACTION_MASK_WRITE;
}
