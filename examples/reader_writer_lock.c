/* A home-made reader-writer lock. Leaving as a reader must be a release, or on arm64 the reader's
 * loads can slip out of the lock and meet the next writer's stores. */
#include <assert.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>

enum { WRITER = -1, ROUNDS = 300 };

static atomic_int holders;
static volatile int debit, credit;
static pthread_barrier_t round_start;

static bool change_holders(int from, int to)
{
    return atomic_compare_exchange_weak_explicit(&holders, &from, to, memory_order_acquire,
                                                 memory_order_relaxed);
}

static int read_balance(void)
{
    for (;;) {
        int readers = atomic_load_explicit(&holders, memory_order_relaxed);

        if (readers != WRITER && change_holders(readers, readers + 1))
            break;
        sched_yield();
    }
    int balance = debit + credit; /* first */
#ifdef FIXED
    atomic_thread_fence(memory_order_release);
#endif
    atomic_fetch_sub_explicit(&holders, 1, memory_order_relaxed); /* second */
    return balance;
}

static void book(int amount)
{
    while (!change_holders(0, WRITER))
        sched_yield();
    debit = -amount;
    credit = amount;
    atomic_store_explicit(&holders, 0, memory_order_release);
}

static void *auditor(void *unused)
{
    for (int round = 1; round <= ROUNDS; round++) {
        pthread_barrier_wait(&round_start);
        int balance = read_balance();
        assert(balance == 0);
    }
    return unused;
}

int main(void)
{
    pthread_t thread;

    pthread_barrier_init(&round_start, NULL, 2);
    pthread_create(&thread, NULL, auditor, NULL);
    for (int round = 1; round <= ROUNDS; round++) {
        pthread_barrier_wait(&round_start);
        book(round);
    }
    pthread_join(thread, NULL);
    return 0;
}
