/* The functions of one ELF file, and who calls whom. */
#pragma once

#include "tracer/elf/elf_file.h"

#define NO_FUNCTION UINT32_MAX

enum function_trait {
    FUNCTION_LOCKS = 1 << 0,         /* holds a locked instruction or a fence */
    FUNCTION_NEVER_RETURNS = 1 << 1, /* aborts, exits, throws or loops for ever */
    FUNCTION_STUB = 1 << 2,          /* part of a procedure linkage table */
    FUNCTION_HAS_UNWIND_INFO = 1 << 3,
    FUNCTION_SYSCALLS = 1 << 4,
    FUNCTION_ADDRESS_TAKEN = 1 << 5,
    FUNCTION_SPINS = 1 << 6, /* holds a pause */
};

/* Read-only for its users. The pieces that a compiler split off as cold belong to their function
 * and are none themselves. */
struct function {
    const char *name; /* mangled; NULL in a stripped file */
    uint64_t entry;
    uint64_t size;           /* of all its parts */
    struct elf_range *parts; /* by address */
    uint32_t part_count;
    uint32_t index;
    uint32_t traits;
    uint32_t instruction_count;
    uint32_t *callers, *callees; /* indices, for direct calls and jumps and those through the GOT */
    uint32_t caller_count, callee_count;
};

struct code;

/* `file` must outlive the result. */
struct code *code_scan(const struct elf_file *file);
void code_free(struct code *code);

const struct elf_file *code_file(const struct code *code);

/* By entry address. */
const struct function *code_functions(const struct code *code, size_t *count);

/* The function with a part that holds `address`, or NULL. */
const struct function *code_function_at(const struct code *code, uint64_t address);

/* Where a call goes. Either member can be NULL. */
struct callee {
    const char *name;
    const struct function *function;
};

/* For a call or jump to `target`, looking through linkage stubs. */
struct callee code_callee_at(const struct code *code, uint64_t target);

/* For a call or jump through the constant word at `slot`. */
struct callee code_callee_in_slot(const struct code *code, uint64_t slot);

bool code_never_returns(struct callee callee);

/* Both set entries of `marks`, which has one for each function. The first marks those that call
 * what `wanted` accepts; the second those whose address is taken by one that is marked in `by`. */
void code_mark_callers(const struct code *code, bool (*wanted)(struct callee, void *),
                       void *context, bool *marks);
void code_mark_pointed_to(const struct code *code, const bool *by, bool *marks);

/* The first function in this file that the entry point calls, or 0. In a static program, that is
 * the C library's. */
uint64_t code_start_routine(const struct code *code);

/* How much of .text belongs to no function: data, or code that nothing vouches for. */
uint64_t code_uncharted_bytes(const struct code *code);
