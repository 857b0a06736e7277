/* Which instructions may carry a uprobe. */
#pragma once

#include "tracer/x86/instruction.h"

enum trap_cost {
    TRAP_FORBIDDEN,
    TRAP_STEPPED,  /* the kernel single-steps a copy of the instruction: two traps */
    TRAP_EMULATED, /* one trap, and several times cheaper */
};

enum trap_cost trap_cost_of(const struct instruction *instruction);

/* Those allowed beside conditional jumps, moves and sets, nop and pause. The last is
 * ZYDIS_MNEMONIC_INVALID. */
extern const ZydisMnemonic allowed_mnemonics[];
