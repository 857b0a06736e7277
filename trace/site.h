/* What is known of one place in the program, kept in the trace so that no command needs the
 * binary. The numbers of these enums are stored in trace files: append only. */
#pragma once

#include "trace/event.h"

enum site_kind {
    SITE_LOAD,
    SITE_STORE,
    SITE_UPDATE, /* an unlocked read, then write */
    SITE_RMW,
    SITE_CAS,
    SITE_COPY,   /* a string instruction */
    SITE_FENCE,  /* an instruction: mfence, sfence, lfence, or a locked no-op on the stack */
    SITE_MARKER, /* a barrier of the source for which x86 needs no instruction */
    SITE_CALL,   /* a library or system call that is recorded for what it means */
    SITE_KIND_COUNT
};

/* Where a site's order was learnt. */
enum origin {
    ORIGIN_INSTRUCTION, /* the instruction says it all */
    ORIGIN_INLINED,     /* an inlined function and its constant arguments */
    ORIGIN_SOURCE,      /* the source text under a line-table row */
    ORIGIN_MACRO,       /* the same, through a macro's definition */
    ORIGIN_TYPE,        /* the object is atomic or volatile */
    ORIGIN_INTENT,      /* an intent file */
    /* Not known, so the order is the strongest that the instruction could stand for. */
    ORIGIN_NO_DEBUG_INFO,
    ORIGIN_NO_SOURCE,
    ORIGIN_AMBIGUOUS_MACRO,
    ORIGIN_NOT_CONSTANT,
    ORIGIN_COUNT
};

/* How the program spells its atomics, so that a fix can be spelt the same way. */
enum dialect {
    DIALECT_NONE,
    DIALECT_C11,
    DIALECT_GCC_ATOMIC,
    DIALECT_GCC_SYNC,
    DIALECT_CXX,
    DIALECT_RUST,
    DIALECT_KERNEL,
    DIALECT_URCU,
    DIALECT_CK,
    DIALECT_DPDK,
    DIALECT_COUNT
};

enum site_flag {
    SITE_SOURCE_STORE = 1 << 0,      /* an xchg that the source wrote as a store */
    SITE_FEEDS_BRANCH = 1 << 1,      /* a conditional branch tests the loaded value */
    SITE_FEEDS_DATA = 1 << 2,        /* the loaded value is stored, or forms an address */
    SITE_VALUE_ESCAPES = 1 << 3,     /* it is returned or passed on, where dataflow loses it */
    SITE_ADDRESS_UNTRACKED = 1 << 4, /* the address comes from an argument or a call's result */
    SITE_DATA_UNTRACKED = 1 << 5,    /* the stored value does */
    /* One arm of the branch on the loaded value leads back to a load of the same place, past no
     * shared store and no call that blocks until woken. */
    SITE_WAITS = 1 << 6,
    /* What the compiler did to a plain access; see replay/mischief/. */
    SITE_HOISTED = 1 << 8,      /* a load that was moved out of the loop that waits on it */
    SITE_STORED_EARLY = 1 << 9, /* a store that comes before one which the source has first */
    SITE_PIECE = 1 << 10,       /* one of several instructions for one access of the source */
    SITE_MERGES_BITS = 1 << 11, /* a store that writes back the bits that it does not change */
    SITE_DECLARED = 1 << 30,    /* a barrier that an intent file states; never in a file */
    /* Unoptimised code calls its atomics, and passes the order at run time. A marker at such a call
     * is no barrier: it lends its order, names and frames to the thread's next site that borrows.
     */
    SITE_LENDS = 1 << 16,
    SITE_BORROWS = 1 << 17,
    /* Tests the guard of a C++ static. A stale value only leads to the runtime, which looks again.
     */
    SITE_GUARD = 1 << 20,
};

enum dependency_kind { DEPENDENCY_ADDRESS, DEPENDENCY_DATA, DEPENDENCY_CONTROL };

/* The site depends on the thread's latest load at `address`, in the same module. */
struct site_dependency {
    uint64_t address;
    uint8_t kind;
};

enum wait_when { WAIT_UNKNOWN, WAIT_IF_EQUAL, WAIT_IF_DIFFERENT };

/* Which values send a SITE_WAITS load round again: (value & mask) against a constant. */
struct wait_test {
    uint64_t mask, constant;
    uint8_t when;
};

struct frame {
    const char *function; /* demangled; "" if unknown */
    const char *file;     /* "" if unknown */
    uint32_t line, column;
    bool library; /* inside a system header or an atomics wrapper: not the line to lead with */
};

/* Strings are never NULL. The owner of the site owns them and its arrays. */
struct site {
    uint64_t address; /* as linked, in its module */
    uint32_t module;
    uint32_t flags;
    uint8_t kind;
    uint8_t order;         /* enum order of an access */
    uint8_t failure_order; /* of a compare-and-swap that fails */
    uint8_t fence;         /* enum fence of SITE_FENCE and SITE_MARKER */
    uint8_t origin;
    uint8_t dialect;
    const char *instruction; /* disassembled; for SITE_CALL, the callee's name */
    const char *spelling;    /* the source's name for the operation: "smp_wmb"; or "" */
    const char *expression;  /* the source's name for the location: "r->tail"; or "" */
    struct frame *frames;    /* from the innermost inlined frame outward; at least one */
    struct site_dependency *dependencies;
    uint32_t frame_count, dependency_count;
    struct wait_test wait;
};

const char *site_kind_name(enum site_kind kind);
const char *origin_name(enum origin origin);

/* Why an order is unknown and what would help, as a sentence. NULL if it is known. */
const char *origin_remedy(enum origin origin);

/* Both compare two sites of one function, through what was inlined into it. */
bool site_same_place_in_source(const struct site *a, const struct site *b);
bool site_earlier_in_source(const struct site *a, const struct site *b);

static inline bool site_order_known(const struct site *site)
{
    return site->origin < ORIGIN_NO_DEBUG_INFO;
}

/* The innermost frame that is the user's own code. */
static inline const struct frame *site_user_frame(const struct site *site)
{
    for (uint32_t i = 0; i < site->frame_count; i++)
        if (!site->frames[i].library)
            return &site->frames[i];
    return &site->frames[site->frame_count - 1];
}
