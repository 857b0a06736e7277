/* The words of liburcu and Concurrency Kit. See c_words.c for the comments. */
#define _LGPL_SOURCE /* NOLINT(bugprone-reserved-identifier) */
#include <ck_pr.h>
#include <urcu/pointer.h>
#include <urcu/uatomic.h>

struct box {
    int a, b;
    struct box *link;
};

int urcu(struct box *box, struct box *fresh)
{
    CMM_STORE_SHARED(box->a, 1);          /* is: store relaxed box->a */
    cmm_smp_wmb();                        /* is: fence wmb */
    uatomic_set(&box->b, 2);              /* is: store relaxed box->b */
    cmm_smp_mb();                         /* is: fence mb */
    int sum = CMM_LOAD_SHARED(box->a);    /* is: load relaxed box->a */
    cmm_smp_rmb();                        /* is: fence rmb */
    sum += uatomic_xchg(&box->b, 3);      /* is: rmw full box->b */
    uatomic_inc(&box->a);                 /* is: rmw relaxed box->a */
    cmm_smp_mb__after_uatomic_inc();      /* is: fence after_atomic */
    rcu_assign_pointer(box->link, fresh); /* is: fence sfence; store relaxed box->link */
    return sum;
}

int ck(struct box *box)
{
    ck_pr_store_int(&box->a, 1);               /* is: store relaxed box->a */
    ck_pr_fence_store();                       /* is: fence wmb */
    ck_pr_store_int(&box->b, 2);               /* is: store relaxed box->b */
    ck_pr_fence_memory();                      /* is: fence mb */
    int sum = ck_pr_load_int(&box->a);         /* is: load relaxed box->a */
    ck_pr_fence_load();                        /* is: fence rmb */
    sum += ck_pr_faa_int(&box->b, 1);          /* is: rmw relaxed box->b */
    ck_pr_fence_acquire();                     /* is: fence acquire */
    return sum + ck_pr_cas_int(&box->a, 1, 2); /* is: cas relaxed box->a */
}

int main(void)
{
    return 0;
}
