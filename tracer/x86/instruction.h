/* One decoded x86-64 instruction, and what it does to memory and to the flow of control. */
#pragma once

#include "trace/site.h"
#include "tracer/elf/elf_file.h"

#include <Zydis/Zydis.h>

enum flow {
    FLOW_NEXT,
    FLOW_CALL,
    FLOW_JUMP,
    FLOW_BRANCH, /* conditional: to its target, or on */
    FLOW_RETURN,
    FLOW_STOP, /* ud2, hlt, int3 */
};

/* The address is segment + base + index * scale + displacement. One that the instruction gives
 * relative to %rip has no base here, and the address as linked for its displacement. */
struct memory_operand {
    ZydisRegister base, index; /* or ZYDIS_REGISTER_NONE */
    ZydisRegister segment;     /* %fs, %gs or none */
    int64_t displacement;
    uint16_t size; /* in bytes */
    uint8_t scale;
    uint8_t operand; /* its place in the instruction's `operands` */
    bool rip_relative;
    bool reads, writes;
};

struct instruction {
    uint64_t address;
    uint64_t target; /* of a direct call, jump or branch; else 0 */
    uint8_t bytes[ZYDIS_MAX_INSTRUCTION_LENGTH];
    uint8_t length;
    uint8_t flow;

    /* Whether it reads or writes memory through an operand that is written out, or is a string
     * instruction (then `memory` is the destination, if that is memory). False for lea, nop,
     * prefetches and cache flushes, and for the stack slot of a push, pop, call or ret. */
    bool accesses_memory;
    struct memory_operand memory;

    ZydisDecodedInstruction zydis;
    ZydisDecodedOperand operands[ZYDIS_MAX_OPERAND_COUNT];
};

/* Both fail if the bytes are no instruction. */
bool instruction_decode(const uint8_t *bytes, size_t available, uint64_t address,
                        struct instruction *out);
bool instruction_at(const struct elf_file *file, uint64_t address, struct instruction *out);

/* False for what data decodes to and a program would never run. */
bool instruction_is_plausible(const struct elf_file *file, const struct instruction *instruction);

/* In AT&T syntax; the caller frees it. */
char *instruction_text(const struct instruction *instruction);

/* A lock prefix, or an xchg with memory. */
bool instruction_is_locked(const struct instruction *instruction);
bool instruction_is_nontemporal(const struct instruction *instruction);

/* Which kind of site it would be; false if it is neither an access nor a fence. */
bool instruction_site_kind(const struct instruction *instruction, enum site_kind *kind);

/* If it puts a number below 256 into the second or third argument of a call: which of them, from
 * 1. Else 0. */
unsigned instruction_sets_argument(const struct instruction *instruction, uint8_t *value);

/* For a SITE_FENCE: FENCE_MB, FENCE_SFENCE or FENCE_LFENCE. */
enum fence instruction_fence(const struct instruction *instruction);

/* Any operand of memory type, that of a lea too, as a memory_operand. */
struct memory_operand instruction_memory_operand(const struct instruction *instruction,
                                                 uint8_t operand);

/* For passes over a whole file, which leave operands undecoded since those cost the most. */
const ZydisDecoder *instruction_decoder(void);
enum flow instruction_flow(const ZydisDecodedInstruction *zydis);
uint64_t instruction_target(const ZydisDecodedInstruction *zydis, uint64_t address);
bool instruction_is_padding(const ZydisDecodedInstruction *zydis);
bool instruction_is_fence(const ZydisDecodedInstruction *zydis);
