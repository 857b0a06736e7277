/* Each `is:` comment lists the ordered sites of its line: kind, order and, if it has one, name. */
#include "macros.h"

#include <stdatomic.h>

struct box {
    atomic_int flag;
    _Atomic(struct box *) next;
    volatile int busy;
    int a, b;
    long plain;
    struct box *link;
};

static const memory_order taking = memory_order_acquire;
enum { GIVING = memory_order_release };

int c11(struct box *box)
{
    atomic_store_explicit(&box->flag, 1, memory_order_relaxed); /* is: store relaxed box->flag */
    atomic_thread_fence(memory_order_release);                  /* is: fence release */
    atomic_store_explicit(&box->flag,                           /* is: store release box->flag */
                          2, memory_order_release);
    atomic_store(&box->flag, 3);                        /* is: store seq_cst box->flag */
    atomic_thread_fence(memory_order_seq_cst);          /* is: fence seq_cst */
    int sum = atomic_load_explicit(&box->flag, taking); /* is: load acquire box->flag */
    atomic_fetch_add_explicit(&box->flag, 1, GIVING);   /* is: rmw release box->flag */
    box->flag = sum;                                    /* is: store seq_cst box->flag */
    box->flag++;                                        /* is: rmw seq_cst box->flag */
    sum += box->flag;                                   /* is: load seq_cst box->flag */
    box->plain = sum;                                   /* is: */
    box->busy = sum + 1;                                /* is: store relaxed box->busy */
    return sum;
}

int two_on_a_line(int *a, int *b)
{
    return GET(*a) + READ_ONCE(*b); /* is: load acquire *a; load relaxed *b */
}

int builtins(struct box *box, int old)
{
    SET(box->a, 1);                                         /* is: store release box->a */
    __sync_fetch_and_add(&box->a, 1);                       /* is: rmw full box->a */
    old += __sync_lock_test_and_set(&box->a, 1);            /* is: rmw acquire box->a */
    __sync_lock_release(&box->b);                           /* is: store release box->b */
    __sync_synchronize();                                   /* is: fence mb */
    return __atomic_compare_exchange_n(&box->b, &old, 2, 0, /* is: cas acq_rel box->b */
                                       __ATOMIC_ACQ_REL, __ATOMIC_RELAXED);
}

int kernel(struct box *box)
{
    WRITE_ONCE(box->a, 1);               /* is: store relaxed box->a */
    smp_wmb();                           /* is: fence wmb */
    ACCESS_ONCE(box->b) = 2;             /* is: store relaxed box->b */
    dma_wmb();                           /* is: fence dma_wmb */
    smp_store_release(&box->a, 3);       /* is: store release box->a */
    smp_mb();                            /* is: fence mb */
    int sum = smp_load_acquire(&box->b); /* is: load acquire box->b */
    smp_rmb();                           /* is: fence rmb */
    box = rcu_dereference(box->link);    /* is: load consume box->link */
    barrier();                           /* is: fence compiler */
    PUBLISH(box, 4);          /* is: store relaxed box->a; fence wmb; store relaxed box->b */
    wmb();                    /* is: fence io_wmb */
    sum += READ_ONCE(box->a); /* is: load relaxed box->a */
    load_fence();             /* is: fence acquire */
    sum += READ_ONCE(box->b); /* is: load relaxed box->b */
    rte_smp_wmb();            /* is: fence wmb */
#ifdef NEVER_DEFINED
    smp_rmb(); /* is: */
#endif
    WRITE_ONCE(box->a, 5); /* is: store relaxed box->a */
    return sum;
}

void used_later(struct box *box)
{
    int seen = smp_load_acquire(&box->a); /* is: load acquire box->a */

    if (seen == 3) /* is: */
        box->plain = 1;
}

static inline int is_busy(struct box *box)
{
    return box->busy; /* is: load relaxed box->busy */
}

void used_by_caller(struct box *box)
{
    if (is_busy(box) == 3)
        box->plain = 1;
}

static inline void set(struct box *box, int value)
{
    WRITE_ONCE(box->a, value); /* is: store relaxed box->a */
}

void given_by_caller(struct box *box, int value)
{
    set(box, value + 100);
}

int main(void)
{
    return 0;
}
