/* Runs instructions on symbolic values along one path. Memory that the path has not written is
 * taken to keep its value. */
#pragma once

#include "tracer/x86/formula.h"
#include "tracer/x86/instruction.h"
#include "tracer/x86/registers.h"

enum { MOST_CELLS = 64, MOST_STACK_SYMBOLS = 6 };

struct cell {
    uint64_t symbol, offset; /* its address */
    struct formula value;
};

/* The flags are those of comparing `left` with `right`. */
struct comparison {
    struct formula left, right;
    uint8_t bits;
    bool carry_is_bit; /* after bt: the carry flag says that `left` is not zero */
};

struct symbolic {
    struct formula gprs[GPR_COUNT];
    struct comparison flags;
    uint64_t stack_symbols[MOST_STACK_SYMBOLS];
    uint32_t fresh; /* how many unrelated values were made up */
    uint8_t stack_symbol_count, cell_count;
    bool forgot; /* a write did not fit, so nothing that follows can be trusted */
    struct cell cells[MOST_CELLS];
};

void symbolic_start(struct symbolic *state);

struct formula symbolic_address(const struct symbolic *state, const struct memory_operand *memory);
struct formula symbolic_read(const struct symbolic *state, struct formula address);
void symbolic_write(struct symbolic *state, struct formula address, struct formula value);
struct formula symbolic_fresh(struct symbolic *state);

void symbolic_note_stack(struct symbolic *state, struct formula address);
bool symbolic_is_stack(const struct symbolic *state, struct formula address);

/* Runs an instruction that does not transfer control; `memory` is what its operand holds. Returns
 * what it stores there, if anything: the store is the caller's to make. A compare-and-swap fails.
 */
struct formula symbolic_run(struct symbolic *state, const struct instruction *instruction,
                            struct formula memory);

/* The boolean that a conditional instruction tests. */
struct formula symbolic_condition(const struct symbolic *state,
                                  const struct instruction *instruction);

/* The stack's part in a call that is followed and in its return; and a call that is not. */
void symbolic_call(struct symbolic *state);
void symbolic_return(struct symbolic *state);
void symbolic_skip_call(struct symbolic *state);

/* Makes what depends on the loaded value ordinary, so that another load can be followed. */
void symbolic_forget_load(struct symbolic *state);

/* Makes every constant unknown, but for the addresses of the file's variables. */
void symbolic_forget_numbers(struct symbolic *state, const struct elf_file *file);
