/* Reading and writing the operands of the instruction that is being lifted. */
#pragma once

#include "tracer/x86/uprobe/lift.h"

struct lifting {
    struct terms *terms;
    struct machine *machine;
    const struct instruction *instruction;
    struct access *access; /* NULL if its memory operand is private */
    term_id address;       /* of that operand */
};

struct place place_of(struct lifting *lifting, struct memory_operand memory);
term_id address_of_place(struct terms *terms, struct place place);

/* Only the operand's own bits of the result mean anything. */
term_id read_operand(struct lifting *lifting, unsigned operand);
void write_operand(struct lifting *lifting, unsigned operand, term_id value);

/* Does nothing for a register that no snapshot holds. */
void write_register(struct lifting *lifting, ZydisRegister reg, term_id value);
void forget_register(struct lifting *lifting, ZydisRegister reg);

term_id read_private(struct terms *terms, struct machine *machine, term_id address, unsigned size);
void write_private(struct terms *terms, struct machine *machine, term_id address, unsigned size,
                   term_id value);
