#include "trace/event.h"

const char *event_kind_name(enum event_kind kind)
{
    static const char *const names[EVENT_KIND_COUNT] = {
        "load",  "store", "rmw",  "fence", "lock",  "unlock",     "read_lock", "post", "await",
        "spawn", "start", "exit", "join",  "sleep", "membarrier", "alloc",     "free", "gap",
    };
    return kind < EVENT_KIND_COUNT ? names[kind] : "?";
}

const char *order_name(enum order order)
{
    static const char *const names[ORDER_COUNT] = {
        "plain", "relaxed", "acquire", "release", "acq_rel", "seq_cst", "full", "consume",
    };
    return order < ORDER_COUNT ? names[order] : "?";
}

const char *fence_name(enum fence fence)
{
    static const char *const names[FENCE_COUNT] = {
        "mb",      "rmb",     "wmb",     "rbdep",   "compiler", "before_atomic", "after_atomic",
        "acquire", "release", "acq_rel", "seq_cst", "sfence",   "lfence",        "io_mb",
        "io_rmb",  "io_wmb",  "dma_rmb", "dma_wmb", "mmiowb",
    };
    return fence < FENCE_COUNT ? names[fence] : "?";
}

const char *sync_object_name(enum sync_object object)
{
    static const char *const names[SYNC_COUNT] = {
        "mutex", "spin",      "rwlock", "cond",   "barrier",
        "once",  "semaphore", "futex",  "thread", "process",
    };
    return object < SYNC_COUNT ? names[object] : "?";
}
