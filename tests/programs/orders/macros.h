/* Holds nothing but macros, so the debug information does not name this file. */
#pragma once

#define READ_ONCE(x)     (*(const volatile __typeof__(x) *)&(x))
#define WRITE_ONCE(x, v) (*(volatile __typeof__(x) *)&(x) = (v))
#define ACCESS_ONCE(x)   (*(volatile __typeof__(x) *)&(x))
#define barrier()        __asm__ __volatile__("" ::: "memory")
#define smp_mb()         __asm__ __volatile__("mfence" ::: "memory")
#define smp_rmb()        barrier()
#define smp_wmb()        barrier()
#define dma_wmb()        barrier()
#define wmb()            __asm__ __volatile__("sfence" ::: "memory")

#define smp_store_release(p, v)                                                                    \
    do {                                                                                           \
        barrier();                                                                                 \
        WRITE_ONCE(*(p), v);                                                                       \
    } while (0)
#define smp_load_acquire(p)                                                                        \
    ({                                                                                             \
        __typeof__(*(p)) loaded = READ_ONCE(*(p));                                                 \
        barrier();                                                                                 \
        loaded;                                                                                    \
    })
#define rcu_dereference(p) READ_ONCE(p)

#define rte_smp_wmb() barrier()

#define GET(object)        __atomic_load_n(&(object), __ATOMIC_ACQUIRE)
#define SET(object, value) __atomic_store_n(&(object), value, PUBLISHING)
#define PUBLISHING         __ATOMIC_RELEASE

#define PUBLISH(box, value)                                                                        \
    do {                                                                                           \
        WRITE_ONCE((box)->a, value);                                                               \
        smp_wmb();                                                                                 \
        WRITE_ONCE((box)->b, 1);                                                                   \
    } while (0)

#ifdef __aarch64__
#define load_fence() __asm__ __volatile__("dmb ishld" ::: "memory")
#else
#define load_fence() __asm__ __volatile__("" ::: "memory")
#endif
