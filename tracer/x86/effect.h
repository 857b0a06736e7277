/* What each step reads and writes, in terms of the places through which a value can travel:
 * registers, the flags and stack slots. */
#pragma once

#include "tracer/x86/registers.h"
#include "tracer/x86/usage.h"

/* Bits of a register set. The general registers come first. */
enum {
    CARRIER_VECTOR = GPR_COUNT,
    CARRIER_FLAGS = CARRIER_VECTOR + 32,
    CARRIER_OTHER, /* x87 and mask registers, as one */
    CARRIER_FRAME, /* the stack slots that are not told apart, as one */
};

enum { SLOT_WORDS = 7, MOST_SLOTS = SLOT_WORDS * WORD_BITS };

#define CARRIER(number) (UINT64_C(1) << (number))

struct effect {
    uint64_t address;  /* registers that form the address */
    uint64_t data;     /* registers that are read for their value; a call's arguments */
    uint64_t expected; /* those that a compare-and-swap compares with */
    uint64_t outputs;  /* registers whose new value comes from `data` and from memory */
    uint64_t fetched;  /* those that get only what memory held */
    uint64_t replaced; /* those that keep nothing of their old value */
    uint16_t slot, slot_count;
    bool reads, writes; /* memory */
    bool decides;       /* where control goes next depends on its inputs */
    bool passes_on;     /* `data` leaves the function */
    bool visible;       /* an access that becomes an event */
};

struct effects {
    struct effect *steps;
    uint64_t shared_slots[SLOT_WORDS];
    uint64_t argument_slots[SLOT_WORDS];
};

/* What only the caller can know of a call. */
enum call_role {
    ROLE_UNKNOWN,
    ROLE_ACCESS,      /* stands for an atomic access at its first argument */
    ROLE_RECORDED,    /* a library call that becomes an event */
    ROLE_PASSES_TIME, /* neither blocks until woken nor stores to the program's memory */
    ROLE_POLL,        /* only passes time if its first argument is zero */
    ROLE_SYSTEM_CALL, /* syscall(3) */
};

/* `roles` has an enum call_role for each step. The caller frees `steps`. */
struct effects effects_find(const struct flow_graph *graph, const struct usage *usages,
                            const uint8_t *roles);
