/* A log writer advances the durable position, a coordinator sees that and advances the
 * commit position, and an applier checks that it never applies beyond what is durable. */
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>

#define READ_ONCE(x)     (*(const volatile __typeof__(x) *)&(x))
#define WRITE_ONCE(x, v) (*(volatile __typeof__(x) *)&(x) = (v))
#define barrier()        __asm__ __volatile__("" ::: "memory")
#ifdef __aarch64__
#define smp_mb()  __asm__ __volatile__("dmb ish" ::: "memory")
#define smp_rmb() __asm__ __volatile__("dmb ishld" ::: "memory")
#define smp_wmb() __asm__ __volatile__("dmb ishst" ::: "memory")
#else
#define smp_mb()  __asm__ __volatile__("lock; addl $0,-4(%%rsp)" ::: "memory", "cc")
#define smp_rmb() barrier()
#define smp_wmb() barrier()
#endif
#ifdef __aarch64__
#define smp_store_release(p, v) __atomic_store_n(p, v, __ATOMIC_RELEASE)
#define smp_load_acquire(p)     __atomic_load_n(p, __ATOMIC_ACQUIRE)
#else
#define smp_store_release(p, v)                                                                    \
    do {                                                                                           \
        barrier();                                                                                 \
        WRITE_ONCE(*(p), v);                                                                       \
    } while (0)
#define smp_load_acquire(p)                                                                        \
    ({                                                                                             \
        __typeof__(*(p)) v_ = READ_ONCE(*(p));                                                     \
        barrier();                                                                                 \
        v_;                                                                                        \
    })
#endif

static unsigned long durable_lsn __attribute__((aligned(64)));
static unsigned long commit_lsn __attribute__((aligned(64)));
static pthread_barrier_t transaction;
static unsigned long rounds = 2000;

static void *log_writer(void *arg)
{
    for (unsigned long lsn = 1; lsn <= rounds; lsn++) {
        pthread_barrier_wait(&transaction);
        WRITE_ONCE(durable_lsn, lsn);
    }
    return arg;
}

static void *coordinator(void *arg)
{
    for (unsigned long i = 0; i < rounds; i++) {
        pthread_barrier_wait(&transaction);
        for (int poll = 0; poll < 2; poll++) {
            unsigned long durable = smp_load_acquire(&durable_lsn);

            smp_store_release(&commit_lsn, durable);
        }
    }
    return arg;
}

static void apply_committed(void)
{
#ifdef FIXED
    unsigned long commit = smp_load_acquire(&commit_lsn);
#else
    unsigned long commit = READ_ONCE(commit_lsn); /* first */
#endif
    unsigned long durable = READ_ONCE(durable_lsn); /* second */

    if (commit > durable) {
        fprintf(stderr, "commit %lu is beyond durable %lu\n", commit, durable);
        abort();
    }
}

int main(int argc, char **argv)
{
    pthread_t thread[2];

    if (argc > 1)
        rounds = atol(argv[1]);
    pthread_barrier_init(&transaction, NULL, 3);
    pthread_create(&thread[0], NULL, log_writer, NULL);
    pthread_create(&thread[1], NULL, coordinator, NULL);
    for (unsigned long i = 0; i < rounds; i++) {
        pthread_barrier_wait(&transaction);
        apply_committed();
        sched_yield();
        apply_committed();
    }
    pthread_join(thread[0], NULL);
    pthread_join(thread[1], NULL);
    return 0;
}
