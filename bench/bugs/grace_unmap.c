/* A home-made RCU flavour protects a routing page. The updater maps a new page, waits
 * for a grace period and unmaps the old one, while two readers look routes up. */
#define _LGPL_SOURCE
#include <assert.h>
#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <urcu/arch.h>
#include <urcu/pointer.h>
#include <urcu/system.h>

enum { READERS = 2, ROUTES = 4, PAGE = 4096 };

static struct reader {
    unsigned long period; /* 0 outside a read section */
} __attribute__((aligned(64))) readers[READERS];

static unsigned long grace_period = 1;
static long *routes;
static pthread_barrier_t tick;
static long rounds = 2000;

static void read_begin(struct reader *self)
{
    CMM_STORE_SHARED(self->period, CMM_LOAD_SHARED(grace_period)); /* first */
#ifdef FIXED
    cmm_smp_mb();
#else
    cmm_barrier();
#endif
}

static void read_end(struct reader *self)
{
    cmm_smp_mb();
    CMM_STORE_SHARED(self->period, 0);
}

static void wait_for_readers(void)
{
    unsigned long now = grace_period + 1, seen;

    cmm_smp_mb();
    CMM_STORE_SHARED(grace_period, now);
    cmm_smp_mb();
    for (int r = 0; r < READERS; r++)
        while ((seen = CMM_LOAD_SHARED(readers[r].period)) && seen != now)
            sched_yield();
    cmm_smp_mb();
}

static long *routes_new(long version)
{
    long *page = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    assert(page != MAP_FAILED);
    for (int n = 0; n < ROUTES; n++)
        page[n] = version * ROUTES + n;
    return page;
}

static void *forwarder(void *arg)
{
    for (long i = 0; i < rounds; i++) {
        pthread_barrier_wait(&tick);
        for (int n = 0; n < ROUTES; n++) {
            read_begin(arg);
            long *page = rcu_dereference(routes); /* second */
            long hop = page[n];
            read_end(arg);
            assert(hop % ROUTES == n);
        }
    }
    return NULL;
}

int main(int argc, char **argv)
{
    pthread_t thread[READERS];

    if (argc > 1)
        rounds = atol(argv[1]);
    routes = routes_new(1);
    pthread_barrier_init(&tick, NULL, READERS + 1);
    for (int r = 0; r < READERS; r++)
        pthread_create(&thread[r], NULL, forwarder, &readers[r]);
    for (long i = 0; i < rounds; i++) {
        long *old = routes, *fresh = routes_new(i + 2);

        pthread_barrier_wait(&tick);
        rcu_assign_pointer(routes, fresh);
        wait_for_readers();
        munmap(old, PAGE);
    }
    for (int r = 0; r < READERS; r++)
        pthread_join(thread[r], NULL);
    return 0;
}
