/* What the general registers are known to hold, and how one instruction changes that. */
#pragma once

#include "tracer/x86/instruction.h"
#include "tracer/x86/registers.h"

enum value_kind {
    VALUE_UNKNOWN,
    VALUE_NUMBER,
    VALUE_ADDRESS,  /* in this file, as linked */
    VALUE_IN_TABLE, /* somewhere in a constant table */
    VALUE_SLOT,     /* what the constant word at `number` holds */
    VALUE_STACK,    /* `number` bytes from where %rsp stood at the entry */
    VALUE_IN_FRAME, /* somewhere in this function's frame */
    VALUE_CANARY,
};

struct value {
    int64_t number;
    uint8_t kind;
};

struct values {
    struct value gprs[GPR_COUNT];
};

/* Offsets from %fs. */
enum { THREAD_SELF = 0, THREAD_CANARY = 0x28 };

/* Realigning %rsp loses its distance from the entry, so the frame then counts from here. */
#define REALIGNED_FRAME (-(INT64_C(1) << 30))

/* Gathers the stack addresses that leave sight, as struct value. May be NULL. */
typedef GArray lost_values;

struct value values_address(const struct values *values, const struct elf_file *file,
                            const struct memory_operand *memory);

void values_step(struct values *values, const struct elf_file *file,
                 const struct instruction *instruction, lost_values *lost);

/* Keeps in `into` what also holds in `from`. Returns whether that changed it. */
bool values_join(struct values *into, const struct values *from, lost_values *lost);

static inline bool value_is_stack(struct value value)
{
    return value.kind == VALUE_STACK || value.kind == VALUE_IN_FRAME;
}
