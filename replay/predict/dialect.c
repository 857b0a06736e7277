#include "replay/predict/dialect.h"

#include <stddef.h>

struct spellings {
    const char *fences[FENCE_COUNT];
    const char *orders[ORDER_COUNT];
};

/* The dialects that follow the C11 model differ in their prefixes alone. */
#define LIKE_C11(call, prefix, acquire, release, acq_rel, seq_cst)                                 \
    {                                                                                              \
        .fences = { [FENCE_ACQUIRE] = call "(" prefix acquire ")",                                 \
                    [FENCE_RELEASE] = call "(" prefix release ")",                                 \
                    [FENCE_ACQ_REL] = call "(" prefix acq_rel ")",                                 \
                    [FENCE_SEQ_CST] = call "(" prefix seq_cst ")",                                 \
                    [FENCE_SFENCE] = "_mm_sfence()" },                                             \
        .orders = { [ORDER_ACQUIRE] = prefix acquire,                                              \
                    [ORDER_RELEASE] = prefix release,                                              \
                    [ORDER_ACQ_REL] = prefix acq_rel },                                            \
    }

#define LIKE_KERNEL(rbdep, rmb, wmb, mb)                                                           \
    [FENCE_RBDEP] = (rbdep), [FENCE_RMB] = (rmb), [FENCE_WMB] = (wmb), [FENCE_MB] = (mb),          \
    [FENCE_SFENCE] = "_mm_sfence()"

static const struct spellings dialects[DIALECT_COUNT] = {
    [DIALECT_NONE] = LIKE_C11("__atomic_thread_fence", "__ATOMIC_", "ACQUIRE", "RELEASE", "ACQ_REL",
                              "SEQ_CST"),
    [DIALECT_C11] = LIKE_C11("atomic_thread_fence", "memory_order_", "acquire", "release",
                             "acq_rel", "seq_cst"),
    [DIALECT_GCC_ATOMIC] = LIKE_C11("__atomic_thread_fence", "__ATOMIC_", "ACQUIRE", "RELEASE",
                                    "ACQ_REL", "SEQ_CST"),
    [DIALECT_GCC_SYNC] = { .fences = { LIKE_KERNEL(NULL, NULL, NULL, "__sync_synchronize()") } },
    [DIALECT_CXX] = LIKE_C11("std::atomic_thread_fence", "std::memory_order_", "acquire", "release",
                             "acq_rel", "seq_cst"),
    [DIALECT_RUST] = LIKE_C11("fence", "Ordering::", "Acquire", "Release", "AcqRel", "SeqCst"),
    [DIALECT_KERNEL] = {
        .fences = { LIKE_KERNEL("smp_read_barrier_depends()", "smp_rmb()", "smp_wmb()",
                                "smp_mb()") },
        .orders = { [ORDER_ACQUIRE] = "smp_load_acquire()",
                    [ORDER_RELEASE] = "smp_store_release()" },
    },
    [DIALECT_URCU] = {
        .fences = { LIKE_KERNEL("cmm_smp_read_barrier_depends()", "cmm_smp_rmb()", "cmm_smp_wmb()",
                                "cmm_smp_mb()") },
    },
    [DIALECT_CK] = {
        .fences = { LIKE_KERNEL("ck_pr_fence_load_depends()", "ck_pr_fence_load()",
                                "ck_pr_fence_store()", "ck_pr_fence_memory()"),
                    [FENCE_ACQUIRE] = "ck_pr_fence_acquire()",
                    [FENCE_RELEASE] = "ck_pr_fence_release()" },
    },
    [DIALECT_DPDK] = {
        .fences = { LIKE_KERNEL(NULL, "rte_smp_rmb()", "rte_smp_wmb()", "rte_smp_mb()") },
    },
};

const char *dialect_fence(enum dialect dialect, enum fence fence)
{
    return dialects[dialect].fences[fence];
}

const char *dialect_order(enum dialect dialect, enum order order)
{
    return dialects[dialect].orders[order];
}
