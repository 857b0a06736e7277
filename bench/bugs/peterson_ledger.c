/* Two tellers move money between two accounts under Peterson's lock. */
#include <assert.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>

#ifdef FIXED
#define ENTER_STORE memory_order_seq_cst
#define ENTER_LOAD  memory_order_seq_cst
#else
#define ENTER_STORE memory_order_release
#define ENTER_LOAD  memory_order_acquire
#endif

static struct {
    atomic_bool wants[2];
    atomic_int victim;
} gate;

static struct {
    long balance[2], entries;
} ledger;

static pthread_barrier_t opening;
static long rounds = 2000;

static void enter(int me)
{
    atomic_store_explicit(&gate.wants[me], true, ENTER_STORE); /* first */
    atomic_store_explicit(&gate.victim, me, ENTER_STORE);
    while (atomic_load_explicit(&gate.wants[!me], ENTER_LOAD) && /* second */
           atomic_load_explicit(&gate.victim, ENTER_LOAD) == me)
        sched_yield();
}

static void leave(int me)
{
    atomic_store_explicit(&gate.wants[me], false, memory_order_release);
}

static void *teller(void *arg)
{
    int me = arg != NULL;

    for (long i = 0; i < rounds; i++) {
        pthread_barrier_wait(&opening);
        enter(me);
        ledger.balance[me] -= 3 + me;
        ledger.balance[!me] += 3 + me;
        ledger.entries++;
        leave(me);
    }
    return NULL;
}

int main(int argc, char **argv)
{
    pthread_t thread;

    if (argc > 1)
        rounds = atol(argv[1]);
    pthread_barrier_init(&opening, NULL, 2);
    pthread_create(&thread, NULL, teller, (void *)1);
    teller(NULL);
    pthread_join(thread, NULL);
    assert(ledger.entries == 2 * rounds);
    assert(ledger.balance[0] == rounds && ledger.balance[1] == -rounds);
    return 0;
}
