/* What an event is to a model. An event becomes a read, a write, both, or a fence, perhaps with
 * fences around it; each of those has one role, and a set of roles is a bit mask. */
#pragma once

#include "trace/event.h"

enum role {
    READ_PLAIN,
    READ_RELAXED,
    READ_CONSUME,
    READ_ACQUIRE,
    READ_SEQ_CST,
    READ_RMW_RELAXED,
    READ_RMW_ACQUIRE,
    READ_RMW_SEQ_CST,
    READ_LOCK,
    READ_IO,
    READ_BY_DEVICE,

    WRITE_PLAIN,
    WRITE_STREAMING, /* non-temporal */
    WRITE_RELAXED,
    WRITE_RELEASE,
    WRITE_SEQ_CST,
    WRITE_RMW_RELAXED,
    WRITE_RMW_RELEASE,
    WRITE_RMW_ACQ_REL,
    WRITE_RMW_SEQ_CST,
    WRITE_LOCK,
    WRITE_UNLOCK,
    WRITE_IO,
    WRITE_BY_DEVICE,

    ROLE_NONE,
    ROLE_WIDE,       /* of no node: marks a region in which some access has several cells */
    ROLE_LOCKED,     /* beside an instruction that is a full barrier on x86 alone */
    ROLE_XCHG,       /* beside a text trace's `full` rmw, which arm64 runs as a bare SWPAL */
    ROLE_MEMBARRIER, /* the system call */
    ROLE_FENCE,      /* plus an enum fence */
    ROLE_COUNT = ROLE_FENCE + FENCE_COUNT
};

typedef uint64_t role_set;
_Static_assert(ROLE_COUNT < 64, "a role_set has one bit for each role");

#define ROLE(role)  ((role_set)1 << (role))
#define FENCE(kind) ROLE(ROLE_FENCE + FENCE_##kind)
#define ANY_ROLE    (ROLE(ROLE_COUNT) - 1)

#define ALL_READS    (ROLE(WRITE_PLAIN) - 1)
#define ALL_WRITES   (ROLE(ROLE_NONE) - ROLE(WRITE_PLAIN))
#define ALL_ACCESSES (ALL_READS | ALL_WRITES)
#define IO           (ROLE(READ_IO) | ROLE(WRITE_IO))
#define BY_DEVICE    (ROLE(READ_BY_DEVICE) | ROLE(WRITE_BY_DEVICE))

/* Accesses of CPUs to memory. */
#define MEMORY (ALL_ACCESSES & ~(IO | BY_DEVICE))
#define READS  (ALL_READS & MEMORY)
#define WRITES (ALL_WRITES & MEMORY)
#define PLAIN  (ROLE(READ_PLAIN) | ROLE(WRITE_PLAIN) | ROLE(WRITE_STREAMING))
#define MARKED (MEMORY & ~PLAIN)
#define RMW                                                                                        \
    (ROLE(READ_RMW_RELAXED) | ROLE(READ_RMW_ACQUIRE) | ROLE(READ_RMW_SEQ_CST) |                    \
     ROLE(WRITE_RMW_RELAXED) | ROLE(WRITE_RMW_RELEASE) | ROLE(WRITE_RMW_ACQ_REL) |                 \
     ROLE(WRITE_RMW_SEQ_CST))
#define LOCKS (ROLE(READ_LOCK) | ROLE(WRITE_LOCK))
#define SEQ_CST                                                                                    \
    (ROLE(READ_SEQ_CST) | ROLE(READ_RMW_SEQ_CST) | ROLE(WRITE_SEQ_CST) | ROLE(WRITE_RMW_SEQ_CST))
#define ACQUIRES (ROLE(READ_ACQUIRE) | ROLE(READ_RMW_ACQUIRE) | ROLE(READ_LOCK) | (SEQ_CST & READS))
#define RELEASES                                                                                   \
    (ROLE(WRITE_RELEASE) | ROLE(WRITE_RMW_RELEASE) | ROLE(WRITE_RMW_ACQ_REL) |                     \
     ROLE(WRITE_UNLOCK) | (SEQ_CST & WRITES))

/* Fences by what they promise between CPUs, in whichever vocabulary they were written. */
#define FULL_FENCES    (FENCE(MB) | FENCE(SEQ_CST) | FENCE(IO_MB) | ROLE(ROLE_MEMBARRIER))
#define READ_FENCES    (FENCE(RMB) | FENCE(LFENCE) | FENCE(IO_RMB) | FENCE(DMA_RMB))
#define WRITE_FENCES   (FENCE(WMB) | FENCE(SFENCE) | FENCE(IO_WMB) | FENCE(DMA_WMB))
#define ACQUIRE_FENCES (FENCE(ACQUIRE) | FENCE(ACQ_REL))
#define RELEASE_FENCES (FENCE(RELEASE) | FENCE(ACQ_REL))
#define ATOMIC_FENCES  (FENCE(BEFORE_ATOMIC) | FENCE(AFTER_ATOMIC))

#define X86_FULL_BARRIERS (FULL_FENCES | ROLE(ROLE_LOCKED) | ROLE(ROLE_XCHG))

/* The roles of one event, in program order; ROLE_NONE where it has no such part. */
struct meaning {
    uint8_t before, read, write, after;
};

struct trace;

/* `trace` tells recordings from text and devices from CPUs; NULL stands for a text trace. */
struct meaning event_meaning(const struct event *event, const struct trace *trace);

/* Whether the event's read and write are of a synchronisation object rather than of memory. */
static inline bool event_is_synchronisation(const struct event *event)
{
    return event_acquires_object(event) || event_releases_object(event);
}

/* Names the object. A thread's birth and its end are two objects with one handle. */
static inline uint64_t event_object_key(const struct event *event)
{
    return event->address * 2 + (event->kind == EVENT_EXIT || event->kind == EVENT_JOIN);
}
