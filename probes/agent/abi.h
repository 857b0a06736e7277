/* What the agent and the tracer agree on: the memory that they share, the description of a hook,
 * and the records of a thread's log. entry.S reads the macros; C checks them against the structs.
 *
 * The target can scribble on all of the shared memory, so the tracer trusts none of it. */
#pragma once

#define THREAD_REGISTERS 0
#define THREAD_FLAGS     136
#define THREAD_RESUME    144
#define THREAD_DEFERRED  152
#define THREAD_SELF      160
#define THREAD_MAGIC     168
#define THREAD_IN_ACCESS 172
#define THREAD_SCRATCH   192
#define THREAD_BYTES     32768 /* the struct, and above it the stack on which hooks run */

#define AGENT_MAGIC 0x6c636e66

/* A trampoline steps over the red zone, and keeps %rcx and %rax in the two words below it. */
#define ENTRY_FRAME 144
#define HOOK_PLAIN  8

/* The bits of a robust futex that hold its owner. The kernel clears them when the owner dies. */
#define RECORDER_ALIVE 0x3fffffff

#ifndef __ASSEMBLER__

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    CACHE_LINE = 64,
    STRIPE_COUNT = 64, /* the lines of a page: the same wherever a process maps it */
    OPERAND_BYTES = 64,
    MAX_VALUE_BYTES = 256, /* a longer access is logged as a range */
    MAX_PENDING_CALLS = 8,
    MAX_SIGNAL_DEPTH = 8,
    HOOK_ARGUMENTS = 6,
    MAX_OUTPUT_BYTES = 64,
    MAX_HOOK_WORDS = 512, /* no hook logs more; a log has as many spare words past its end */
};

/* In the order of their encoding. REGISTER_ZERO stands for a missing base or index. */
enum register_number {
    REGISTER_RAX,
    REGISTER_RCX,
    REGISTER_RDX,
    REGISTER_RBX,
    REGISTER_RSP,
    REGISTER_RBP,
    REGISTER_RSI,
    REGISTER_RDI,
    REGISTER_R8,
    REGISTER_R9,
    REGISTER_R10,
    REGISTER_ZERO = 16,
    REGISTER_COUNT
};

/* Saved flags are %ax after `lahf; seto %al`. */
enum { SAVED_OVERFLOW = 1, SAVED_FLAGS_SHIFT = 8, SAVED_ZERO = 0x40 << SAVED_FLAGS_SHIFT };

enum hook_kind {
    HOOK_LOAD,   /* of one word at most: the agent reads, and the instruction gets the copy */
    HOOK_MOVE,   /* a plain store of one word at most: the agent makes it */
    HOOK_WORD,   /* another write of one word at most: like the next, with less to work out */
    HOOK_ACCESS, /* any other: the instruction runs between two hooks */
    HOOK_STRING,
    HOOK_FENCE,
    HOOK_CALL,
    HOOK_RETURN,
};

enum hook_flag {
    HOOK_READS = 1 << 0,
    HOOK_WRITES = 1 << 1,
    HOOK_ATOMIC = 1 << 2,
    HOOK_COMPARES = 1 << 3, /* writes only if it leaves the zero flag set */
    HOOK_NONTEMPORAL = 1 << 4,
    HOOK_MASKED = 1 << 5, /* may touch only some of its bytes */
    HOOK_THREAD_LOCAL = 1 << 6,
    HOOK_ADDRESS_32 = 1 << 7,
    HOOK_BIT_OFFSET = 1 << 8, /* `source` holds a bit number that may lie outside the operand */

    HOOK_REPEATS = 1 << 9, /* a string instruction with a rep prefix */
    HOOK_READS_SOURCE = 1 << 10,

    HOOK_IF_RETURNED = 1 << 11, /* a fence that counts only if a call has just returned here */

    HOOK_LOGS_ENTRY = 1 << 12,
    HOOK_LOGS_RETURN = 1 << 13,
    HOOK_RETURN_UNSEEN = 1 << 14, /* there is no HOOK_RETURN: a later hook finds the call over */
    HOOK_TAIL_CALL = 1 << 15,
    HOOK_ORDERED = 1 << 16, /* the call takes tickets */
    HOOK_CALLS_BACK = 1 << 17,
    HOOK_SYSCALL = 1 << 18,
    HOOK_FORETOLD = 1 << 19, /* its outcome is known on entry, and is logged then */

    HOOK_ESSENTIAL = 1 << 20, /* an atomic, a barrier or a synchronising call */
};

/* What a call does, as far as steering a thread needs to know. */
enum conduct {
    CONDUCT_RETURNS, /* soon, though it may wake others */
    CONDUCT_BLOCKS,
    CONDUCT_TAKES_MUTEX,
    CONDUCT_TAKES_SEMAPHORE,
    CONDUCT_TAKES_SPIN_LOCK,
    CONDUCT_SYSTEM_CALL,
    CONDUCT_NAPS,
    /* These only handle memory. */
    CONDUCT_ALLOCATES,
    CONDUCT_COPIES,
    CONDUCT_FILLS,
    CONDUCT_ZEROES,
    CONDUCT_COMPARES,
    /* Of a string, only the first byte counts. */
    CONDUCT_SCANS_STRING,
    CONDUCT_COMPARES_STRING,
    CONDUCT_COMPARES_SOME, /* if the third argument is not 0 */
    CONDUCT_COPIES_STRING,
    CONDUCT_COPIES_SOME,
    CONDUCT_FORMATS, /* if the second is not */
};

/* One hook, in its module's trampolines. The four ways on are offsets from the struct itself. */
struct hook {
    uint64_t displacement; /* for a call, its return address */
    int32_t plain;         /* runs the instruction, if there is one, and carries on */
    int32_t next;          /* carries on after the instruction */
    int32_t real;          /* runs it, then calls agent_after; or 0 */
    int32_t scratch;       /* the same on the thread's `scratch`; or 0. See agent.h. */
    uint32_t site;         /* the engine's number for it */
    uint32_t flags;
    int32_t immediate; /* a HOOK_MOVE stores this plus the register `source` */
    uint16_t size;
    uint8_t kind;
    uint8_t base, index, shift;
    union {
        uint8_t source;
        uint8_t conduct; /* of a call */
    };

    uint8_t call; /* enum library_call; the rest is as in struct call_needs */
    uint8_t argument_count;
    int8_t input, output, length;
};

static inline bool hook_is_access(const struct hook *hook)
{
    return hook->kind <= HOOK_STRING;
}

/* A log is a ring of words. A record begins with two: the site and a version, then an address
 * under a tag. Its other words follow without wrapping. */
enum record_type {
    RECORD_LOAD,        /* value */
    RECORD_STORE,       /* value */
    RECORD_RMW,         /* old value, new value */
    RECORD_LOAD_RANGE,  /* length */
    RECORD_STORE_RANGE, /* length */
    RECORD_FENCE,
    RECORD_REPEATS, /* the last load ran `address` more times */
    RECORD_CLOCK,   /* time-stamp counter; `address` is the CPU */
    RECORD_TICKET,  /* asked for by the tracer */
    RECORD_GAP,
    RECORD_CALL,   /* input, then `size` arguments */
    RECORD_RETURN, /* the same, then the result and the output; `address` is the earlier ticket */
};

enum record_flag {
    RECORD_VERSIONED = 1 << 0,
    RECORD_CONTINUED = 1 << 1,
    RECORD_FAILED = 1 << 2,    /* a compare-and-swap; or a call that was left by a jump */
    RECORD_NO_RESULT = 1 << 3, /* the return was not seen */
    RECORD_OUTPUT = 1 << 4,    /* MAX_OUTPUT_BYTES follow */
    RECORD_INSIDE = 1 << 5,    /* the thread logged something during the call */
    RECORD_IN_SIGNAL = 1 << 6,
    RECORD_FORCED = 1 << 7,
    RECORD_NONTEMPORAL = RECORD_OUTPUT, /* on a store */
};

enum { TAG_TYPE_SHIFT = 48, TAG_SIZE_SHIFT = 52, TAG_FLAGS_SHIFT = 56, VERSION_SHIFT = 32 };

#define RECORD_ADDRESS_MASK ((1ULL << TAG_TYPE_SHIFT) - 1)

static inline uint64_t record_tag(enum record_type type, uint64_t size, uint64_t flags)
{
    return (uint64_t)type << TAG_TYPE_SHIFT | size << TAG_SIZE_SHIFT | flags << TAG_FLAGS_SHIFT;
}

struct span {
    uint64_t address, size;
};

/* An access that has begun, with the memory that it reads and writes. */
struct access {
    const struct hook *hook;
    struct span read, written;
    uint64_t source, destination; /* of a string instruction, before it ran */
    bool has_values, is_long_string;
    _Alignas(uint64_t) uint8_t old[MAX_VALUE_BYTES];
};

struct pending_call {
    const struct hook *hook;
    uint64_t stack;          /* the stack pointer once it has returned */
    uint64_t return_address; /* 0 if it is in a trampoline */
    uint64_t input;
    uint64_t arguments[HOOK_ARGUMENTS];
    uint8_t signal_depth;
    bool has_inside; /* a hook has run during the call */
};

/* The tracer pushes one for each handler that is about to run. */
struct signal_frame {
    uint64_t stack;          /* of the interrupted code */
    uint64_t shown, resume;  /* the address that the handler sees, and the one that it stands for */
    uint64_t lowest, beyond; /* the handler's stack; `beyond` is 0 until the agent has looked */
};

/* %gs points here. Pointers are the target's. */
struct agent_thread {
    uint64_t registers[REGISTER_COUNT];
    uint64_t flags;
    uint64_t resume;   /* where the thread goes if the hook ends now, or faults */
    uint64_t deferred; /* signals that the tracer blocked, to be let in as the hook ends */
    struct agent_thread *self;
    uint32_t magic;     /* AGENT_MAGIC, unless the thread is not recorded */
    uint32_t in_access; /* agent_after is still to come */
    uint32_t owner;     /* its mark on a stripe that it holds; never 0 */
    uint32_t ticket;    /* the last that it took or read */
    uint64_t held;      /* one bit for each stripe taken by stripes_lock */
    _Alignas(CACHE_LINE) uint8_t scratch[OPERAND_BYTES];

    uint64_t *log;
    uint64_t mask;  /* the log's length in words, less one */
    uint64_t head;  /* words written */
    uint64_t limit; /* when `head` passes it, look at the clock and at `tail` */
    uint64_t last_load[3];
    uint64_t repeats; /* of that load, not logged yet */
    uint64_t context; /* tag bits for every record */
    uint64_t sampled, stride;
    uint8_t pending_count, signal_depth;
    uint8_t wants_clock, wants_ticket; /* set by the tracer */
    uint16_t runner;                   /* its number in a steered run, plus one; or 0 */
    uint8_t calls_back;                /* how many pending calls have HOOK_CALLS_BACK */

    uint64_t steering; /* from here to the struct steering, if `runner` is set */
    struct access access;
    struct pending_call pending[MAX_PENDING_CALLS];
    struct signal_frame signals[MAX_SIGNAL_DEPTH];

    _Alignas(CACHE_LINE) uint64_t tail; /* words read; its low half is a futex */
    uint32_t waits_for_room;
};

/* A release takes the next even ticket. An acquire only reads the last, and has the odd one after.
 */
enum { TICKET_STEP = 2 };

/* The word holds a version above VERSION_SHIFT, and below it the owner, or 0. */
struct stripe {
    _Alignas(CACHE_LINE) uint64_t word;
    uint64_t stuck; /* a word for which a thread has already waited in vain */
};

enum { ROBUST_MUTEX_BYTES = 64, VISIT_COUNTERS = 4096 };

/* The start of the memory that all processes of a recording share. */
struct agent_shared {
    union {
        uint32_t recorder; /* see RECORDER_ALIVE */
        _Alignas(CACHE_LINE) uint8_t recorder_mutex[ROBUST_MUTEX_BYTES];
    };
    _Alignas(2 * CACHE_LINE) uint32_t ticket; /* orders all synchronisation calls */
    _Alignas(2 * CACHE_LINE) struct stripe stripes[STRIPE_COUNT];

    int32_t holds_left; /* the tracer's allowance for shaking the schedule */
    uint16_t visits[VISIT_COUNTERS];
};

/* An instruction that no longer runs in place, and its copy. */
struct detour {
    uint32_t original; /* from the table's `origin` */
    uint32_t copy;     /* from the table itself */
};

/* Each module's trampolines begin with one. */
struct detour_table {
    const struct detour_table *next;
    uint64_t before, after, sigreturn; /* the agent's entry points */
    uint64_t origin;
    uint32_t detours; /* the offset of an array, by `original` */
    uint32_t count;   /* 0 while the module is not loaded */
};

/* The agent's image begins with one. The shared memory is mapped at `size`. */
struct agent_header {
    const struct detour_table *tables;
    uint32_t size;
    /* Offsets of entry.S's labels. */
    uint32_t before, flags_saved, thread_tested, off, committed, after, leaving, hooks_end;
    uint32_t sigreturn, trap;
};

_Static_assert(offsetof(struct agent_thread, registers) == THREAD_REGISTERS &&
                   offsetof(struct agent_thread, flags) == THREAD_FLAGS &&
                   offsetof(struct agent_thread, resume) == THREAD_RESUME &&
                   offsetof(struct agent_thread, deferred) == THREAD_DEFERRED &&
                   offsetof(struct agent_thread, self) == THREAD_SELF &&
                   offsetof(struct agent_thread, magic) == THREAD_MAGIC &&
                   offsetof(struct agent_thread, in_access) == THREAD_IN_ACCESS &&
                   offsetof(struct agent_thread, scratch) == THREAD_SCRATCH &&
                   offsetof(struct hook, plain) == HOOK_PLAIN,
               "entry.S and the trampolines use these offsets");
_Static_assert(sizeof(struct agent_thread) <= THREAD_BYTES / 2, "hooks need the rest as a stack");

#endif
