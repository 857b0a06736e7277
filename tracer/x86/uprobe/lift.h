/* Runs straight-line instructions on terms instead of numbers, and lists their accesses. What an
 * instruction does is either modelled exactly or gives an unknown; nothing is approximated. */
#pragma once

#include "tracer/x86/instruction.h"
#include "tracer/x86/uprobe/registers.h"
#include "tracer/x86/uprobe/terms.h"

enum {
    MAX_PIECES = MAX_PEEK_SIZE / 8,
    MAX_ACCESSES = 24,
    MAX_SLOTS = 12,
    NO_TERM = UINT16_MAX,
    FIRST_REGISTER_TERM = 1, /* the registers at the start are the terms from here on */
};

/* base + index * scale + displacement, for reading the same place again at a trap. */
struct place {
    term_id base, index;
    term_id
        beyond; /* added to the address, but not to a peek's: a peek is good only if this is 0 */
    int64_t displacement;
    uint8_t scale;
};

enum comparison { COMPARES_NOTHING, COMPARES_MEMORY_LEFT, COMPARES_MEMORY_RIGHT, TESTS_MEMORY };

/* One instruction's use of shared memory. A value of more than 8 bytes is in pieces. */
struct access {
    struct place place;
    term_id address;
    term_id loaded[MAX_PIECES], stored[MAX_PIECES];
    term_id flags;   /* after a compare-and-swap or a comparison */
    term_id operand; /* what a comparison holds against memory; what stos writes */
    term_id source;  /* of a string move */
    term_id end;     /* of what a string instruction writes */
    term_id length;  /* of a string instruction, in bytes; else NO_TERM */
    uint16_t size;   /* of a string instruction's element */
    uint8_t comparison;
    bool reads, writes, locked, conditional, nontemporal;
};

/* Private memory whose content is a known term: a spill, or a constant of the file. */
struct slot {
    struct rooted at;
    term_id value;
    uint8_t size;
};

struct machine {
    term_id registers[SNAPSHOT_REGISTERS]; /* the entry of the instruction pointer is the bias */
    struct slot slots[MAX_SLOTS];
    uint32_t slot_count;
};

struct lifter {
    struct terms terms;
    struct machine machine;
    struct access accesses[MAX_ACCESSES];
    uint32_t access_count;
};

void lifter_reset(struct lifter *lifter);
bool lifter_has_room(const struct lifter *lifter);

/* Whether the bytes that it touches can be told from the general registers: not so for a masked
 * or a gathering instruction. */
bool access_is_observable(const struct instruction *instruction);

/* Returns its access if it is `shared` and observable, else NULL. Of an instruction that leaves
 * the straight line, only the reading of its operand is lifted. */
struct access *lift(struct lifter *lifter, const struct instruction *instruction, bool shared);

/* The word at the top of the stack. */
term_id lift_stack_top(struct lifter *lifter);

static inline unsigned access_pieces(const struct access *access)
{
    return access->length != NO_TERM || access->size > MAX_PEEK_SIZE ? 0 : (access->size + 7) / 8;
}

static inline unsigned piece_size(const struct access *access, unsigned piece)
{
    return MIN(8, access->size - 8 * piece);
}
