/* Calls that are recorded for what they mean rather than for what they do inside. They are
 * probed at the call instruction, so the C library itself carries no probe. */
#pragma once

#include "trace/event.h"

#include <stddef.h>

enum library_call {
    CALL_NONE,
    CALL_THREAD_CREATE,
    CALL_THREAD_JOIN,
    CALL_MUTEX_LOCK, /* the try and timed forms too: a result of 0 means taken */
    CALL_MUTEX_UNLOCK,
    CALL_SPIN_LOCK,
    CALL_SPIN_UNLOCK,
    CALL_READ_LOCK,
    CALL_WRITE_LOCK,
    CALL_RWLOCK_UNLOCK,
    CALL_COND_WAIT,
    CALL_COND_SIGNAL,
    CALL_BARRIER_WAIT,
    CALL_ONCE,
    CALL_SEM_WAIT,
    CALL_SEM_POST,
    CALL_SYSCALL,     /* syscall(3), for futex and membarrier */
    CALL_RAW_SYSCALL, /* the instruction */
    CALL_MALLOC,
    CALL_CALLOC,
    CALL_REALLOC,
    CALL_ALIGNED_ALLOC,
    CALL_POSIX_MEMALIGN,
    CALL_MMAP,
    CALL_FREE,
    CALL_MEMCPY,
    CALL_MEMSET,
    CALL_BZERO,
    CALL_MEMCMP,
    /* A string's length is not known, so these count as accesses to its first byte. */
    CALL_STRING_SCAN,
    CALL_STRING_COMPARE,
    CALL_STRING_COMPARE_SOME, /* the third argument may be 0 */
    CALL_STRING_COPY,
    CALL_STRING_COPY_SOME,
    CALL_STRING_FORMAT,
    CALL_YIELD,         /* gives up the processor for a while: sched_yield, usleep, nanosleep */
    CALL_GUARD_ACQUIRE, /* around the initialiser of a C++ local static */
    CALL_GUARD_RELEASE,
    CALL_GUARD_ABORT,
    CALL_CXX_THREAD_START, /* the parts of the C++ libraries that are not inlined */
    CALL_CXX_THREAD_JOIN,
    CALL_CXX_MUTEX_LOCK, /* and other locks that have no result */
    CALL_CXX_MUTEX_TRY_LOCK,
    CALL_CXX_COND_WAIT,
    CALL_CXX_FUTEX_WAIT,
    CALL_CXX_FUTEX_WAKE,
    /* Threads also meet in the kernel, through pipes, sockets and signals. Which descriptor leads
     * to which is not known, so all of these act on one object, at KERNEL_OBJECT. */
    CALL_KERNEL_SEND,
    CALL_KERNEL_READ, /* also fills a buffer */
    CALL_KERNEL_WAIT,
    CALL_KERNEL_POLL,
    CALL_KERNEL_LOCK, /* takes or gives up a lock that the kernel keeps */
    CALL_LONG_JUMP,   /* no event, but what a signal handler interrupted may never be resumed */
    CALL_COUNT
};

/* CALL_NONE for a symbol that is not recorded. */
enum library_call library_call_named(const char *symbol);

/* The allocator and the mem* and str* functions, which synchronise nothing. */
static inline bool call_handles_memory(enum library_call call)
{
    return call >= CALL_MALLOC && call <= CALL_STRING_FORMAT;
}

enum {
    CALL_ARGUMENTS = 6,
    CALL_SMALL_BYTES = 64, /* a longer copy or fill is kept as a range */
    CALL_MAX_EVENTS = 2 * CALL_SMALL_BYTES / 8 + 2,
    NO_ARGUMENT = -1,
};

/* What an engine must fetch for a call, beside its arguments. Arguments count from 0. */
struct call_needs {
    bool after;    /* something happens as it returns, so the return must be seen */
    bool result;   /* and what happens depends on the result */
    int8_t input;  /* this argument points to a word to read before the call */
    int8_t output; /* this one points to bytes to read after it: a word, unless `length` is set */
    int8_t length; /* this one counts those bytes; none are read if it is over CALL_SMALL_BYTES */
};

struct call_needs call_needs(enum library_call call);

/* Whether only the low 32 bits of the result count. */
bool call_result_is_int(enum library_call call);

/* One execution of a call. For CALL_RAW_SYSCALL the first argument is the system call's number,
 * as it is for syscall(3). */
struct invocation {
    uint8_t call;
    uint64_t arguments[CALL_ARGUMENTS];
    uint64_t input;
    uint64_t entered; /* the time before the call */

    /* Only call_events_after reads the rest. */
    uint64_t returned;
    uint64_t last_inside; /* the time of the thread's last event during the call, or 0 */
    uint64_t result;
    uint8_t output[CALL_SMALL_BYTES];
    bool has_output; /* without it the values of a copy are unsure */
};

/* Each fills `events` and returns how many there are. Thread, CPU and site are copied from
 * `model`. An event that is known only afterwards may still carry the earlier time: a spawn. */
size_t call_events_before(const struct invocation *invocation, const struct event *model,
                          struct event events[CALL_MAX_EVENTS]);
size_t call_events_after(const struct invocation *invocation, const struct event *model,
                         struct event events[CALL_MAX_EVENTS]);

/* For a call whose return was not seen, as after a tail call: sets `result` to that of success,
 * if `callee` returns only once it has succeeded. Returns false if the outcome cannot be known. */
bool call_assume_success(struct invocation *invocation, const char *callee);
