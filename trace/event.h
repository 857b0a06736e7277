/* One step of one thread. The numbers of these enums are stored in trace files: append only. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define NO_EVENT UINT32_MAX
#define NO_SITE  UINT32_MAX

/* The top bits of an address name its address space: one for each process image, and one for
 * each object that processes share. Space 0 is the first process. */
#define ADDRESS_SPACE_SHIFT 48

enum event_kind {
    EVENT_LOAD,
    EVENT_STORE,
    EVENT_RMW, /* atomic and successful; an unlocked `add` to memory is a load and a store */
    EVENT_FENCE,

    /* Synchronisation on the object at `address`. One that releases is stamped before its call,
     * one that acquires after it, and only if the call succeeded. */
    EVENT_LOCK,
    EVENT_UNLOCK, /* also ends a read lock */
    EVENT_READ_LOCK,
    EVENT_POST,  /* sem_post, arriving at a barrier, a finished once, signal, futex wake */
    EVENT_AWAIT, /* follows every earlier EVENT_POST of the object */

    /* `address` is the handle of the thread that is born or ends. */
    EVENT_SPAWN,
    EVENT_START,
    EVENT_EXIT,
    EVENT_JOIN,

    EVENT_SLEEP,      /* about to block until woken: a futex or condition wait on `address` */
    EVENT_MEMBARRIER, /* a full barrier in every thread of the process */
    EVENT_ALLOC,      /* `length` bytes at `address` become new locations */
    EVENT_FREE,
    EVENT_GAP, /* `length` events of this thread were lost here; 0 if the number is unknown */
    EVENT_KIND_COUNT
};

enum order {
    ORDER_PLAIN,
    ORDER_RELAXED,
    ORDER_ACQUIRE,
    ORDER_RELEASE,
    ORDER_ACQ_REL,
    ORDER_SEQ_CST,
    ORDER_FULL,    /* a full barrier on both sides: the kernel's xchg(), __sync_fetch_and_add */
    ORDER_CONSUME, /* relaxed, then a data dependency barrier: rcu_dereference */
    ORDER_COUNT
};

enum fence {
    FENCE_MB,
    FENCE_RMB,
    FENCE_WMB,
    FENCE_RBDEP,
    FENCE_COMPILER,
    FENCE_BEFORE_ATOMIC,
    FENCE_AFTER_ATOMIC,
    FENCE_ACQUIRE,
    FENCE_RELEASE,
    FENCE_ACQ_REL,
    FENCE_SEQ_CST,
    FENCE_SFENCE, /* wmb that also orders non-temporal stores */
    FENCE_LFENCE,
    FENCE_IO_MB, /* the kernel's mandatory mb(), rmb() and wmb(), which devices see too */
    FENCE_IO_RMB,
    FENCE_IO_WMB,
    FENCE_DMA_RMB,
    FENCE_DMA_WMB,
    FENCE_MMIOWB,
    FENCE_COUNT
};

/* What a synchronisation event acts on. */
enum sync_object {
    SYNC_MUTEX,
    SYNC_SPIN, /* its unlock is an ordinary store on x86, and so no barrier there */
    SYNC_RWLOCK,
    SYNC_COND,
    SYNC_BARRIER,
    SYNC_ONCE,
    SYNC_SEMAPHORE,
    SYNC_FUTEX,
    SYNC_THREAD,
    SYNC_PROCESS,
    SYNC_COUNT
};

/* The SYNC_PROCESS address that stands for all pipes, sockets and signals. */
#define KERNEL_OBJECT 0

enum event_flag {
    EVENT_UNSURE = 1 << 0,      /* the access happened, but its value is not to be trusted */
    EVENT_LOCKED = 1 << 1,      /* the instruction is a full barrier on x86, whatever its order */
    EVENT_FAILED_CAS = 1 << 2,  /* on a load */
    EVENT_NONTEMPORAL = 1 << 3, /* on a store */
    EVENT_RANGE = 1 << 4,       /* a load or store of `length` bytes whose values are not kept */
    EVENT_CONTINUED = 1 << 5,   /* a further piece of the instruction or call of the last event */
    EVENT_IN_SIGNAL = 1 << 6,
    EVENT_FORCED = 1 << 7,    /* the one access that a forced run reordered */
    EVENT_VERSIONED = 1 << 8, /* `version` is set */
    EVENT_WINDOW = 1 << 9,    /* ran with no trap since the last event, so `time` is a bound only */
    EVENT_IO = 1 << 10,       /* the location is a device register */
};

/* An access holds 1 to 8 bytes. A wider one is cut into pieces, or kept as a range. */
struct event {
    uint64_t time; /* nanoseconds since the recording began */
    uint64_t address;
    uint64_t value; /* loaded or stored; for an rmw, the old value */
    union {
        uint64_t stored;  /* rmw: the new value */
        uint64_t repeats; /* load or fence: how many more of a spin loop's turns it stands for */
        uint64_t length;  /* EVENT_RANGE, EVENT_ALLOC, EVENT_GAP */
    };
    uint32_t site;
    union {
        uint32_t version; /* recording: place among the stores of its stripe */
        uint32_t line;    /* text trace: where it was written */
    };
    uint16_t thread; /* index into the trace's threads */
    uint16_t cpu;
    uint16_t flags : 12;
    uint16_t size : 4;
    uint8_t kind;
    union {
        uint8_t order;  /* enum order, on an access */
        uint8_t fence;  /* enum fence */
        uint8_t object; /* enum sync_object */
    };
};

_Static_assert(sizeof(struct event) == 48, "the memory budget of a check counts on this size");

static inline bool event_reads(const struct event *event)
{
    return event->kind == EVENT_LOAD || event->kind == EVENT_RMW;
}

static inline bool event_writes(const struct event *event)
{
    return event->kind == EVENT_STORE || event->kind == EVENT_RMW;
}

static inline bool event_is_access(const struct event *event)
{
    return event->kind <= EVENT_RMW;
}

static inline bool event_releases_object(const struct event *event)
{
    return event->kind == EVENT_UNLOCK || event->kind == EVENT_POST || event->kind == EVENT_SPAWN ||
           event->kind == EVENT_EXIT;
}

static inline bool event_acquires_object(const struct event *event)
{
    return event->kind == EVENT_LOCK || event->kind == EVENT_READ_LOCK ||
           event->kind == EVENT_AWAIT || event->kind == EVENT_START || event->kind == EVENT_JOIN;
}

static inline uint64_t event_bytes(const struct event *event)
{
    return event->flags & EVENT_RANGE ? event->length : event->size;
}

/* Whether the event's `repeats` is in use. */
static inline bool event_can_repeat(const struct event *event)
{
    return (event->kind == EVENT_LOAD || event->kind == EVENT_FENCE) &&
           !(event->flags & EVENT_RANGE);
}

/* The bits that a value of `size` bytes has. */
static inline uint64_t value_mask_of(uint64_t size)
{
    return size >= sizeof(uint64_t) ? UINT64_MAX : (1ULL << 8 * size) - 1;
}

static inline uint64_t event_written_value(const struct event *event)
{
    return event->kind == EVENT_RMW ? event->stored : event->value;
}

/* The words of the text trace. */
const char *event_kind_name(enum event_kind kind);
const char *order_name(enum order order);
const char *fence_name(enum fence fence);
const char *sync_object_name(enum sync_object object);
