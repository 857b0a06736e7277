/* The registers of a snapshot, by name. */
#pragma once

#include "probes/uprobe/records.h"

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

enum { RAX, RCX, RDX, RBX, RSP, RBP, RSI, RDI, R8, R9, R10, R11, GENERAL_REGISTERS = 16 };

enum { CARRY_BIT = 0, PARITY_BIT = 2, ZERO_BIT = 6, SIGN_BIT = 7, OVERFLOW_BIT = 11 };

/* A condition is the low four bits of a conditional jump's opcode, or this. */
enum { ALWAYS = 16 };

static inline uint8_t condition_negated(uint8_t condition)
{
    return condition ^ 1;
}

bool condition_holds(uint8_t condition, uint64_t flags);

/* The flags that `cmp` (or else `test`) leaves, and which of them this function works out. */
uint64_t flags_of_comparison(bool subtracts, uint64_t left, uint64_t right, unsigned size);
#define COMPARISON_FLAGS                                                                           \
    (1 << CARRY_BIT | 1 << PARITY_BIT | 1 << ZERO_BIT | 1 << SIGN_BIT | 1 << OVERFLOW_BIT)

/* The register that passes a function's argument, counted from 0. */
uint8_t argument_register(unsigned argument);

/* Fills in the registers of a thread that is stopped under ptrace. */
bool snapshot_of_stopped_thread(pid_t tid, struct snapshot *snapshot);

/* Where the kernel's task structure keeps the thread pointer; 0 if the kernel does not say. */
uint32_t kernel_thread_pointer_offset(void);

static inline uint64_t mask_of_bytes(unsigned size)
{
    return size >= sizeof(uint64_t) ? UINT64_MAX : (UINT64_C(1) << 8 * size) - 1;
}
