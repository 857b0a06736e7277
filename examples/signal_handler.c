/* A thread leaves a value for its own signal handler. The processor keeps a thread's order for its
 * handlers, so no fence is needed; the compiler does not, so a compiler barrier is. */
#include <assert.h>
#include <signal.h>
#include <stdatomic.h>

enum { ROUNDS = 100 };

static long share;
static volatile sig_atomic_t pending, handled;

static void on_signal(int number)
{
    (void)number;
    if (pending) {
        atomic_signal_fence(memory_order_acquire);
        handled += share == pending;
        pending = 0;
    }
}

static __attribute__((noinline)) void post(long total, long parts, int round)
{
    share = total / parts; /* first */
#ifdef FIXED
    atomic_signal_fence(memory_order_release);
#endif
    pending = round; /* second */
}

int main(void)
{
    sigaction(SIGUSR1, &(struct sigaction){ .sa_handler = on_signal }, 0);
    for (int round = 1; round <= ROUNDS; round++) {
        post((long)round * (round + 1), round + 1, round);
        raise(SIGUSR1); /* stands for a timer, which could strike anywhere */
    }
    assert(handled == ROUNDS);
    return 0;
}
