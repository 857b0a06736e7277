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
    CALL_FREE,
    CALL_MEMCPY,
    CALL_MEMSET,
    CALL_BZERO,
    CALL_YIELD, /* gives up the processor for a while: sched_yield, usleep, nanosleep */
    CALL_COUNT
};

/* CALL_NONE for a symbol that is not recorded. */
enum library_call library_call_named(const char *symbol);
