/* Dekker's mutual exclusion around a ledger of two accounts. */
#include <assert.h>
#include <pthread.h>
#include <sched.h>
#include <stdlib.h>

static int wants[2], turn;
static long rounds = 2000, debit, credit;

static void enter(int self)
{
    for (;;) {
        __atomic_store_n(&wants[self], 1, __ATOMIC_RELEASE); /* first */
#ifdef FIXED
        __atomic_thread_fence(__ATOMIC_SEQ_CST);
#endif
        while (__atomic_load_n(&wants[!self], __ATOMIC_ACQUIRE)) { /* second */
            if (__atomic_load_n(&turn, __ATOMIC_RELAXED) != self)
                goto back_off;
            sched_yield();
        }
        return;
    back_off:
        __atomic_store_n(&wants[self], 0, __ATOMIC_RELEASE);
        while (__atomic_load_n(&turn, __ATOMIC_RELAXED) != self)
            sched_yield();
    }
}

static void leave(int self)
{
    __atomic_store_n(&turn, !self, __ATOMIC_RELAXED);
    __atomic_store_n(&wants[self], 0, __ATOMIC_RELEASE);
}

static void *clerk(void *arg)
{
    int self = arg != NULL;

    for (long i = 0; i < rounds; i++) {
        enter(self);
        assert(debit == credit);
        debit++;
        credit++;
        leave(self);
    }
    return NULL;
}

int main(int argc, char **argv)
{
    pthread_t threads[2];

    if (argc > 1)
        rounds = atol(argv[1]);
    pthread_create(&threads[0], NULL, clerk, NULL);
    pthread_create(&threads[1], NULL, clerk, &turn);
    pthread_join(threads[0], NULL);
    pthread_join(threads[1], NULL);
    assert(debit == 2 * rounds);
    return 0;
}
