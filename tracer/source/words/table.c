/* The vocabulary. To teach fenceline a library, add a row or a table here. A wrapper that is built
 * from words already listed needs none: macros are expanded and inlined calls are followed. */
#include "tracer/source/words/vocabulary.h"

#define ORDERED        WORD_TAKES_ORDER
#define ORDERED_METHOD (WORD_TAKES_ORDER | WORD_METHOD)
#define ONLY_ORDERED   (WORD_TAKES_ORDER | WORD_NEEDS_ORDER)

/* clang-format off */
static const struct word c11[] = {
    { "atomic_load atomic_load_explicit __c11_atomic_load atomic_flag_test "
      "atomic_flag_test_explicit",                        SITE_LOAD,  ORDER_SEQ_CST, ORDERED, 1 },
    { "atomic_store atomic_store_explicit __c11_atomic_store",
                                                          SITE_STORE, ORDER_SEQ_CST, ORDERED, 2 },
    { "atomic_flag_clear atomic_flag_clear_explicit",     SITE_STORE, ORDER_SEQ_CST, ORDERED, 1 },
    { "atomic_init __c11_atomic_init",                    SITE_STORE, ORDER_RELAXED, 0, 0 },
    { "atomic_flag_test_and_set*",                        SITE_RMW,   ORDER_SEQ_CST, ORDERED, 1 },
    { "atomic_exchange atomic_exchange_explicit atomic_fetch_add atomic_fetch_sub atomic_fetch_or "
      "atomic_fetch_xor atomic_fetch_and atomic_fetch_*_explicit __c11_atomic_exchange "
      "__c11_atomic_fetch_*",                             SITE_RMW,   ORDER_SEQ_CST, ORDERED, 2 },
    { "atomic_compare_exchange_strong* atomic_compare_exchange_weak* "
      "__c11_atomic_compare_exchange_*",                  SITE_CAS,   ORDER_SEQ_CST, ORDERED, 3 },
    { "atomic_thread_fence __c11_atomic_thread_fence",    SITE_FENCE, FENCE_SEQ_CST, ORDERED, 0 },
    { "atomic_signal_fence __c11_atomic_signal_fence",    SITE_FENCE, FENCE_COMPILER, 0, 0 },
    { 0 },
};

static const struct word gcc_atomic[] = {
    { "__atomic_load_n",                                  SITE_LOAD,  ORDER_SEQ_CST, ORDERED, 1 },
    { "__atomic_load",                                    SITE_LOAD,  ORDER_SEQ_CST, ORDERED, 2 },
    { "__atomic_store_n __atomic_store",                  SITE_STORE, ORDER_SEQ_CST, ORDERED, 2 },
    { "__atomic_clear",                                   SITE_STORE, ORDER_SEQ_CST, ORDERED, 1 },
    { "__atomic_test_and_set",                            SITE_RMW,   ORDER_SEQ_CST, ORDERED, 1 },
    { "__atomic_exchange_n __atomic_fetch_* __atomic_*_fetch",
                                                          SITE_RMW,   ORDER_SEQ_CST, ORDERED, 2 },
    { "__atomic_exchange",                                SITE_RMW,   ORDER_SEQ_CST, ORDERED, 3 },
    { "__atomic_compare_exchange_n __atomic_compare_exchange",
                                                          SITE_CAS,   ORDER_SEQ_CST, ORDERED, 4 },
    { "__atomic_thread_fence",                            SITE_FENCE, FENCE_SEQ_CST, ORDERED, 0 },
    { "__atomic_signal_fence",                            SITE_FENCE, FENCE_COMPILER, 0, 0 },
    { 0 },
};

static const struct word gcc_sync[] = {
    { "__sync_lock_test_and_set*",                        SITE_RMW,   ORDER_ACQUIRE, 0, 0 },
    { "__sync_lock_release*",                             SITE_STORE, ORDER_RELEASE, 0, 0 },
    { "__sync_fetch_and_* __sync_*_and_fetch* __sync_swap", SITE_RMW, ORDER_FULL, 0, 0 },
    { "__sync_*_compare_and_swap*",                       SITE_CAS,   ORDER_FULL, 0, 0 },
    { "__sync_synchronize",                               SITE_FENCE, FENCE_MB, 0, 0 },
    { 0 },
};

/* std::atomic, Boost.Atomic, and moodycamel's fences. The free functions are those of C11. */
static const struct word cxx[] = {
    { "load",                                  SITE_LOAD,  ORDER_SEQ_CST, ORDERED_METHOD, 0 },
    { "test",                 SITE_LOAD,  ORDER_SEQ_CST, ONLY_ORDERED | WORD_METHOD, 0 },
    { "store",                                 SITE_STORE, ORDER_SEQ_CST, ORDERED_METHOD, 1 },
    { "clear",                SITE_STORE, ORDER_SEQ_CST, ONLY_ORDERED | WORD_METHOD, 0 },
    { "test_and_set",                          SITE_RMW,   ORDER_SEQ_CST, ORDERED_METHOD, 0 },
    { "exchange fetch_add fetch_sub fetch_and fetch_or fetch_xor fetch_min fetch_max",
                                               SITE_RMW,   ORDER_SEQ_CST, ORDERED_METHOD, 1 },
    { "compare_exchange_weak compare_exchange_strong",
                                               SITE_CAS,   ORDER_SEQ_CST, ORDERED_METHOD, 2 },
    { "fence",                                 SITE_FENCE, FENCE_SEQ_CST, ONLY_ORDERED, 0 },
    { "compiler_fence",                        SITE_FENCE, FENCE_COMPILER, 0, 0 },
    { 0 },
};

static const struct word rust[] = {
    { "load",                 SITE_LOAD,  ORDER_SEQ_CST, ONLY_ORDERED | WORD_METHOD, 0 },
    { "store",                SITE_STORE, ORDER_SEQ_CST, ONLY_ORDERED | WORD_METHOD, 1 },
    { "fetch_not",            SITE_RMW,   ORDER_SEQ_CST, ONLY_ORDERED | WORD_METHOD, 0 },
    { "fetch_update try_update",
                              SITE_CAS,   ORDER_SEQ_CST, ONLY_ORDERED | WORD_METHOD, 0 },
    { "swap fetch_*",         SITE_RMW,   ORDER_SEQ_CST, ONLY_ORDERED | WORD_METHOD, 1 },
    { "compare_exchange compare_exchange_weak compare_and_swap",
                              SITE_CAS,   ORDER_SEQ_CST, ONLY_ORDERED | WORD_METHOD, 2 },
    { "atomic_load",                           SITE_LOAD,  ORDER_SEQ_CST, ONLY_ORDERED, 1 },
    { "atomic_store",                          SITE_STORE, ORDER_SEQ_CST, ONLY_ORDERED, 2 },
    { "atomic_swap atomic_add atomic_sub atomic_and atomic_nand atomic_or atomic_xor atomic_max "
      "atomic_min atomic_umax atomic_umin",    SITE_RMW,   ORDER_SEQ_CST, ONLY_ORDERED, 2 },
    { "atomic_compare_exchange*",              SITE_CAS,   ORDER_SEQ_CST, ONLY_ORDERED, 3 },
    { "fence",                                 SITE_FENCE, FENCE_SEQ_CST, ONLY_ORDERED, 0 },
    { "compiler_fence",                        SITE_FENCE, FENCE_COMPILER, 0, 0 },
    { "read_volatile",                         SITE_LOAD,  ORDER_RELAXED, 0, 0 },
    { "write_volatile",                        SITE_STORE, ORDER_RELAXED, 0, 0 },
    { 0 },
};

/* Also the spellings that QEMU, PostgreSQL and liburing took from the kernel. */
static const struct word kernel[] = {
    { "READ_ONCE __READ_ONCE IO_URING_READ_ONCE",    SITE_LOAD,  ORDER_RELAXED, WORD_BY_NAME, 0 },
    { "WRITE_ONCE __WRITE_ONCE IO_URING_WRITE_ONCE RCU_INIT_POINTER",
                                                     SITE_STORE, ORDER_RELAXED, WORD_BY_NAME, 0 },
    { "smp_load_acquire virt_load_acquire smp_cond_load_acquire atomic*_read_acquire",
                                                     SITE_LOAD,  ORDER_ACQUIRE, 0, 0 },
    { "smp_store_release virt_store_release atomic*_set_release",
                                                     SITE_STORE, ORDER_RELEASE, 0, 0 },
    { "smp_store_mb virt_store_mb set_mb",
                              SITE_STORE, ORDER_RELAXED, WORD_BY_NAME | WORD_THEN_BARRIER, 0 },
    { "rcu_dereference rcu_dereference_raw rcu_dereference_check rcu_dereference_bh "
      "rcu_dereference_sched srcu_dereference lockless_dereference",
                              SITE_LOAD,  ORDER_CONSUME, WORD_BY_NAME | WORD_UNLESS_URCU, 0 },
    { "rcu_assign_pointer",   SITE_STORE, ORDER_RELEASE, WORD_BY_NAME | WORD_UNLESS_URCU, 0 },
    { "atomic_read atomic64_read atomic_long_read",  SITE_LOAD,  ORDER_RELAXED, 0, 0 },
    { "atomic_set atomic64_set atomic_long_set",     SITE_STORE, ORDER_RELAXED, 0, 0 },
    { "cmpxchg_relaxed try_cmpxchg_relaxed atomic*_cmpxchg_relaxed", SITE_CAS, ORDER_RELAXED, 0, 0 },
    { "cmpxchg_acquire try_cmpxchg_acquire atomic*_cmpxchg_acquire", SITE_CAS, ORDER_ACQUIRE, 0, 0 },
    { "cmpxchg_release try_cmpxchg_release atomic*_cmpxchg_release", SITE_CAS, ORDER_RELEASE, 0, 0 },
    { "cmpxchg cmpxchg64 try_cmpxchg atomic*_cmpxchg", SITE_CAS, ORDER_FULL, 0, 0 },
    { "xchg_relaxed atomic*_xchg_relaxed atomic*_inc_return_relaxed atomic*_dec_return_relaxed "
      "atomic_inc atomic_dec atomic64_inc atomic64_dec", SITE_RMW, ORDER_RELAXED, 0, 0 },
    { "xchg_acquire atomic*_xchg_acquire atomic*_inc_return_acquire atomic*_dec_return_acquire",
                                                     SITE_RMW,   ORDER_ACQUIRE, 0, 0 },
    { "xchg_release atomic*_xchg_release atomic*_inc_return_release atomic*_dec_return_release",
                                                     SITE_RMW,   ORDER_RELEASE, 0, 0 },
    { "xchg atomic*_xchg atomic*_inc_return atomic*_dec_return atomic*_inc_and_test "
      "atomic*_dec_and_test",                        SITE_RMW,   ORDER_FULL, 0, 0 },
    { "atomic*_return_relaxed atomic*_fetch_*_relaxed atomic_add atomic_sub atomic_or atomic_and "
      "atomic64_add atomic64_sub set_bit clear_bit change_bit",
                                               SITE_RMW, ORDER_RELAXED, WORD_OBJECT_SECOND, 0 },
    { "atomic*_return_acquire atomic*_fetch_*_acquire test_and_set_bit_lock",
                                               SITE_RMW, ORDER_ACQUIRE, WORD_OBJECT_SECOND, 0 },
    { "atomic*_return_release atomic*_fetch_*_release clear_bit_unlock",
                                               SITE_RMW, ORDER_RELEASE, WORD_OBJECT_SECOND, 0 },
    { "atomic*_add_return atomic*_sub_return atomic*_sub_and_test test_and_set_bit "
      "test_and_clear_bit",                    SITE_RMW, ORDER_FULL, WORD_OBJECT_SECOND, 0 },
    { "smp_mb virt_mb pg_memory_barrier",            SITE_FENCE, FENCE_MB, 0, 0 },
    { "smp_rmb virt_rmb pg_read_barrier",            SITE_FENCE, FENCE_RMB, 0, 0 },
    { "smp_wmb virt_wmb pg_write_barrier",           SITE_FENCE, FENCE_WMB, 0, 0 },
    { "smp_acquire__after_ctrl_dep smp_mb_acquire",  SITE_FENCE, FENCE_ACQUIRE, 0, 0 },
    { "smp_mb_release",                              SITE_FENCE, FENCE_RELEASE, 0, 0 },
    { "smp_read_barrier_depends read_barrier_depends", SITE_FENCE, FENCE_RBDEP, 0, 0 },
    { "smp_mb__before_*",                            SITE_FENCE, FENCE_BEFORE_ATOMIC, 0, 0 },
    { "smp_mb__after_*",                             SITE_FENCE, FENCE_AFTER_ATOMIC, 0, 0 },
    { "mb",                                          SITE_FENCE, FENCE_IO_MB, 0, 0 },
    { "rmb",                                         SITE_FENCE, FENCE_IO_RMB, 0, 0 },
    { "wmb",                                         SITE_FENCE, FENCE_IO_WMB, 0, 0 },
    { "dma_rmb",                                     SITE_FENCE, FENCE_DMA_RMB, 0, 0 },
    { "dma_wmb",                                     SITE_FENCE, FENCE_DMA_WMB, 0, 0 },
    { "mmiowb",                                      SITE_FENCE, FENCE_MMIOWB, 0, 0 },
    { "barrier pg_compiler_barrier",                 SITE_FENCE, FENCE_COMPILER, 0, 0 },
    { 0 },
};

static const struct word urcu[] = {
    { "CMM_LOAD_SHARED _CMM_LOAD_SHARED",            SITE_LOAD,  ORDER_RELAXED, WORD_BY_NAME, 0 },
    { "CMM_STORE_SHARED _CMM_STORE_SHARED",          SITE_STORE, ORDER_RELAXED, WORD_BY_NAME, 0 },
    { "_rcu_dereference",                            SITE_LOAD,  ORDER_CONSUME, WORD_BY_NAME, 0 },
    { "uatomic_read uatomic_load",                   SITE_LOAD,  ORDER_RELAXED, ORDERED, 1 },
    { "uatomic_set uatomic_store",                   SITE_STORE, ORDER_RELAXED, ORDERED, 2 },
    { "uatomic_cmpxchg uatomic_cmpxchg_mo __uatomic_cmpxchg", SITE_CAS, ORDER_FULL, 0, 0 },
    { "uatomic_xchg uatomic_xchg_mo uatomic_*_return __uatomic_exchange __uatomic_add_return",
                                                     SITE_RMW,   ORDER_FULL, 0, 0 },
    { "uatomic_add uatomic_sub uatomic_and uatomic_or", SITE_RMW, ORDER_RELAXED, ORDERED, 2 },
    { "uatomic_inc uatomic_dec",                     SITE_RMW,   ORDER_RELAXED, ORDERED, 1 },
    { "__uatomic_add __uatomic_and __uatomic_or __uatomic_inc __uatomic_dec",
                                                     SITE_RMW,   ORDER_RELAXED, 0, 0 },
    { "cmm_smp_mb cmm_mb",                           SITE_FENCE, FENCE_MB, 0, 0 },
    { "cmm_smp_rmb cmm_rmb",                         SITE_FENCE, FENCE_RMB, 0, 0 },
    { "cmm_smp_wmb cmm_wmb",                         SITE_FENCE, FENCE_WMB, 0, 0 },
    { "cmm_smp_read_barrier_depends cmm_read_barrier_depends", SITE_FENCE, FENCE_RBDEP, 0, 0 },
    { "cmm_smp_mb__before_uatomic_*",                SITE_FENCE, FENCE_BEFORE_ATOMIC, 0, 0 },
    { "cmm_smp_mb__after_uatomic_*",                 SITE_FENCE, FENCE_AFTER_ATOMIC, 0, 0 },
    { "cmm_barrier",                                 SITE_FENCE, FENCE_COMPILER, 0, 0 },
    { 0 },
};

/* A fence that has no exact kind takes the weakest one that covers it. */
static const struct word concurrency_kit[] = {
    { "ck_pr_load_* ck_pr_md_load_*",                SITE_LOAD,  ORDER_RELAXED, 0, 0 },
    { "ck_pr_store_* ck_pr_md_store_*",              SITE_STORE, ORDER_RELAXED, 0, 0 },
    { "ck_pr_cas_*",                                 SITE_CAS,   ORDER_RELAXED, 0, 0 },
    { "ck_pr_faa_* ck_pr_fas_* ck_pr_inc_* ck_pr_dec_* ck_pr_add_* ck_pr_sub_* ck_pr_and_* "
      "ck_pr_or_* ck_pr_xor_* ck_pr_neg_* ck_pr_not_* ck_pr_bt*", SITE_RMW, ORDER_RELAXED, 0, 0 },
    { "ck_pr_fence_*memory ck_pr_fence_*store_load", SITE_FENCE, FENCE_MB, 0, 0 },
    { "ck_pr_fence_*load_depends",                   SITE_FENCE, FENCE_RBDEP, 0, 0 },
    { "ck_pr_fence_*acquire ck_pr_fence_*load_store ck_pr_fence_*load_atomic",
                                                     SITE_FENCE, FENCE_ACQUIRE, 0, 0 },
    { "ck_pr_fence_*store_atomic",                   SITE_FENCE, FENCE_BEFORE_ATOMIC, 0, 0 },
    { "ck_pr_fence_*atomic*",                        SITE_FENCE, FENCE_AFTER_ATOMIC, 0, 0 },
    { "ck_pr_fence_*load",                           SITE_FENCE, FENCE_RMB, 0, 0 },
    { "ck_pr_fence_*store",                          SITE_FENCE, FENCE_WMB, 0, 0 },
    { "ck_pr_fence_*release",                        SITE_FENCE, FENCE_RELEASE, 0, 0 },
    { "ck_pr_fence_*acqrel ck_pr_fence_*lock",       SITE_FENCE, FENCE_ACQ_REL, 0, 0 },
    { "ck_pr_barrier",                               SITE_FENCE, FENCE_COMPILER, 0, 0 },
    { 0 },
};

static const struct word dpdk[] = {
    { "rte_atomic_load_explicit",                    SITE_LOAD,  ORDER_SEQ_CST, ORDERED, 1 },
    { "rte_atomic_store_explicit",                   SITE_STORE, ORDER_SEQ_CST, ORDERED, 2 },
    { "rte_atomic_exchange_explicit rte_atomic_fetch_*_explicit",
                                                     SITE_RMW,   ORDER_SEQ_CST, ORDERED, 2 },
    { "rte_atomic_compare_exchange_*_explicit",      SITE_CAS,   ORDER_SEQ_CST, ORDERED, 3 },
    { "rte_atomic*_read",                            SITE_LOAD,  ORDER_RELAXED, 0, 0 },
    { "rte_atomic*_cmpset rte_atomic*_test_and_set", SITE_CAS,   ORDER_FULL, 0, 0 },
    { "rte_atomic*_set rte_atomic*_clear",           SITE_STORE, ORDER_RELAXED, 0, 0 },
    { "rte_atomic*_add* rte_atomic*_sub* rte_atomic*_inc* rte_atomic*_dec* rte_atomic*_exchange",
                                                     SITE_RMW,   ORDER_FULL, 0, 0 },
    { "rte_atomic_thread_fence",                     SITE_FENCE, FENCE_SEQ_CST, ORDERED, 0 },
    { "rte_smp_mb",                                  SITE_FENCE, FENCE_MB, 0, 0 },
    /* DPDK's own rings count on its read barrier to hold back later stores too. */
    { "rte_smp_rmb",                                 SITE_FENCE, FENCE_ACQUIRE, 0, 0 },
    { "rte_smp_wmb",                                 SITE_FENCE, FENCE_WMB, 0, 0 },
    { "rte_mb rte_io_mb",                            SITE_FENCE, FENCE_IO_MB, 0, 0 },
    { "rte_rmb",                                     SITE_FENCE, FENCE_IO_RMB, 0, 0 },
    { "rte_wmb",                                     SITE_FENCE, FENCE_IO_WMB, 0, 0 },
    { "rte_io_rmb rte_cio_rmb",                      SITE_FENCE, FENCE_DMA_RMB, 0, 0 },
    { "rte_io_wmb rte_cio_wmb",                      SITE_FENCE, FENCE_DMA_WMB, 0, 0 },
    { "rte_compiler_barrier",                        SITE_FENCE, FENCE_COMPILER, 0, 0 },
    { 0 },
};
/* clang-format on */

const struct dialect_words vocabulary[] = {
    { DIALECT_C11, 0, c11 },           { DIALECT_GCC_ATOMIC, 0, gcc_atomic },
    { DIALECT_GCC_SYNC, 0, gcc_sync }, { DIALECT_CXX, 0, cxx },
    { DIALECT_RUST, 0, rust },         { DIALECT_KERNEL, WORD_REDEFINED, kernel },
    { DIALECT_URCU, 0, urcu },         { DIALECT_CK, 0, concurrency_kit },
    { DIALECT_DPDK, 0, dpdk },         { 0 },
};

/* Those of arm64 are read from the branch of an #if that this build left out. No instruction stands
 * for them here, so none counts as a full barrier. */
const struct assembly_word assembly_words[] = {
    { "mfence", FENCE_MB, true },       { "sfence", FENCE_SFENCE, true },
    { "lfence", FENCE_LFENCE, true },   { "ishld", FENCE_ACQUIRE, false },
    { "dmb ld", FENCE_ACQUIRE, false }, { "ishst", FENCE_WMB, false },
    { "dmb st", FENCE_WMB, false },     { "dmb", FENCE_ACQ_REL, false },
    { "dsb", FENCE_ACQ_REL, false },    { 0 },
};

const char atomics_files[] = "*/bits/atomic_base.h */c++/*/atomic */__atomic/* */boost/atomic/* "
                             "*/core/src/sync/atomic.rs */ck_pr.h */urcu/uatomic/*";

const char wrapper_files[] = "*/atomicops.h */rte_atomic*.h";

const char system_files[] = "/usr/include/* /usr/lib/* /usr/local/include/* /usr/lib64/* "
                            "*/include/c++/* /rustc/* /rust/deps/* */rustlib/src/* "
                            "*/.cargo/registry/*";
