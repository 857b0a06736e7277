#include "probes/agent/stripes.h"

#include "probes/agent/system.h"

/* An owner is usually gone within nanoseconds. If not it was preempted, and needs our CPU. */
enum { SPINS = 64, YIELDS = 16, NAPS = 12000, NAP_NANOSECONDS = 100 * 1000 };

uint64_t stripe_wait(struct stripe *stripe)
{
    uint64_t awaited = 0;

    for (unsigned turn = 0;; turn++) {
        uint64_t word = __atomic_load_n(&stripe->word, __ATOMIC_ACQUIRE);

        if (!stripe_is_owned(word) || word == stripe->stuck || !recorder_alive())
            return word;
        if (word != awaited && turn > SPINS)
            turn = SPINS;
        awaited = word;
        if (turn < SPINS)
            spin_pause(1);
        else if (turn < SPINS + YIELDS)
            yield_processor();
        else if (turn < SPINS + YIELDS + NAPS)
            sleep_briefly(NAP_NANOSECONDS);
        else
            stripe->stuck = word;
    }
}

bool stripes_lock(struct agent_thread *thread, uint64_t stripes)
{
    for (; stripes; stripes &= stripes - 1) {
        if (stripe_is_owned(stripe_lock(thread, &agent_shared.stripes[__builtin_ctzll(stripes)]))) {
            stripes_unlock(thread, 0);
            return false;
        }
        thread->held |= stripes & -stripes;
    }
    return true;
}

void stripes_unlock(struct agent_thread *thread, uint64_t written)
{
    for (; thread->held; thread->held &= thread->held - 1) {
        unsigned number = __builtin_ctzll(thread->held);
        struct stripe *stripe = &agent_shared.stripes[number];

        stripe_unlock(stripe, stripe_version(stripe->word) + (written >> number & 1));
    }
}
