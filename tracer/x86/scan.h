/* The inside of struct code, for the files that build it and for the flow graph.
 *
 * A piece is one stretch of code that a symbol or an unwind entry vouches for. Each is swept from
 * end to end for what it refers to. A sweep may stray into data, so what it finds links functions
 * and vetoes guesses, and never by itself makes an address an instruction. */
#pragma once

#include "tracer/elf/unwind.h"
#include "tracer/x86/code.h"

struct piece {
    struct unwind_entry unwind; /* only its range is set if the piece has no unwind entry */
    const char *name;
    uint8_t *starts; /* a bit for each byte at which the sweep began an instruction */
    uint32_t function;
    uint32_t traits;
    uint32_t instruction_count;
    bool called, has_parts;
    bool strayed;    /* the sweep met bytes that are no instruction */
    bool may_return; /* by itself, not counting its jumps to other pieces */
};

enum reference_kind {
    REFERENCE_CALL,
    REFERENCE_JUMP,
    REFERENCE_BRANCH,
    REFERENCE_ADDRESS,
    REFERENCE_SLOT, /* `to` is a GOT entry for a function of another file, or an indirect one */
};

/* An address of code that an instruction in another piece, or data, refers to. */
struct reference {
    uint64_t to;
    uint64_t from; /* 0 for data */
    uint8_t kind;
};

struct jump_table {
    uint64_t user; /* the instruction that names it */
    uint64_t address;
    uint32_t count;
    uint8_t base;  /* the number of the register that gets its address */
    bool relative; /* 32-bit offsets from the table, else 64-bit addresses */
};

struct code {
    const struct elf_file *file;
    GArray *pieces;     /* struct piece, by address */
    GArray *references; /* struct reference, by `to` */
    GArray *tables;     /* struct jump_table, by user */
    GArray *functions;  /* struct function */
    struct elf_range *parts;
    uint32_t *links;
};

/* pieces.c */
void find_pieces(struct code *code);
struct piece *piece_at(const struct code *code, uint64_t address);
void piece_add(const struct elf_file *file, GArray *pieces, struct piece piece);
void pieces_merge(GArray *pieces, const GArray *added);

/* discover.c: adds the pieces that only a call vouches for. */
void discover_pieces(struct code *code);

/* sweep.c: sweeps those that are not swept yet. */
void sweep_pieces(struct code *code);
bool sweep_began_at(const struct code *code, uint64_t address);

/* tables.c: keeps those candidates in `tables` that are tables, and finds their lengths. */
void measure_tables(struct code *code);
uint64_t table_target(const struct code *code, const struct jump_table *table, uint32_t index);

/* callee.c: the slot through which the stub at `address` jumps, or 0. */
uint64_t stub_slot(const struct code *code, uint64_t address);
uint64_t slot_target(const struct code *code, uint64_t address); /* 0 if not in this file */
bool name_never_returns(const char *name);
