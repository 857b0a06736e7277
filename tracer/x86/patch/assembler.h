/* Appends machine code to a plan, and copies the program's instructions so that they do at the
 * new place what they did at the old. */
#pragma once

#include "tracer/x86/instruction.h"
#include "tracer/x86/patch/plan.h"

enum fixup_kind {
    FIXUP_RELATIVE, /* 32 bits, from the end of the instruction */
    FIXUP_BRANCH,   /* the same, and may be led straight to the target's trampoline */
    FIXUP_ABSOLUTE, /* 64 bits */
};

/* A reference to the module. */
struct fixup {
    uint64_t target; /* as linked */
    uint32_t offset;
    uint8_t trailing; /* bytes of the instruction after the field */
    uint8_t kind;
};

enum {
    OPCODE_JUMP = 0xe9,
    OPCODE_SHORT_JUMP = 0xeb,
};

#define EMIT(plan, ...)                                                                            \
    emit_bytes(plan, (const uint8_t[]){ __VA_ARGS__ }, sizeof((const uint8_t[]){ __VA_ARGS__ }))

static inline uint32_t here(const struct patch_plan *plan)
{
    return plan->code->len;
}

void emit_bytes(struct patch_plan *plan, const void *bytes, size_t size);
void emit_alignment(struct patch_plan *plan, size_t alignment);

/* A 32-bit distance to `offset` that ends an instruction. set_distance changes one. */
void emit_distance(struct patch_plan *plan, uint32_t offset);
void set_distance(struct patch_plan *plan, uint32_t field, uint32_t offset);

/* Moves the stack pointer, and leaves the flags alone. */
void emit_stack_step(struct patch_plan *plan, int32_t bytes);
void emit_jump_through(struct patch_plan *plan, uint32_t slot);
void emit_jump_out(struct patch_plan *plan, uint64_t target, enum fixup_kind kind);
void add_fixup(struct patch_plan *plan, struct fixup fixup);

/* `mark.offset` is filled in. */
void add_mark(struct patch_plan *plan, struct mark mark);

bool can_relocate(const struct instruction *instruction);
bool can_use_scratch(const struct instruction *instruction);

/* A call is copied as a push of its original return address and a jump, so that unwinders never
 * meet a trampoline; between the two a thread starts again at `restart`. */
void emit_copy(struct patch_plan *plan, const struct instruction *instruction, uint32_t restart);

/* The same, with the thread's scratch in place of the memory operand. */
void emit_scratch_copy(struct patch_plan *plan, const struct instruction *instruction,
                       uint32_t restart);

/* A direct or %rip-relative jump, as a call that returns to the trampoline. */
void emit_jump_as_call(struct patch_plan *plan, const struct instruction *jump);

/* A jump that is taken when `branch` is not. Returns its field, for set_distance. */
uint32_t emit_opposite_branch(struct patch_plan *plan, const struct instruction *branch);
bool has_opposite_branch(const struct instruction *branch);
