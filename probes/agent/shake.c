/* Prediction sees only the paths that ran, and at full speed the contended ones often never do: a
 * lock is held for nanoseconds, and nobody goes to sleep on it. So a thread is now and then held
 * just before it synchronises: often at a site's first visits, and ever more rarely after. */
#include "probes/agent/agent.h"
#include "probes/agent/system.h"

enum { HOLDS_PER_DOUBLING = 3, SHORTEST_NANOSECONDS = 10 * 1000, SPREAD_NANOSECONDS = 150 * 1000 };

void shake_schedule(const struct hook *hook)
{
    uint16_t *visits = &agent_shared.visits[hook->site % VISIT_COUNTERS];

    if (!(hook->flags & HOOK_ESSENTIAL) || *visits == UINT16_MAX ||
        __atomic_load_n(&agent_shared.holds_left, __ATOMIC_RELAXED) <= 0)
        return;

    uint32_t chance = (__builtin_ia32_rdtsc() * 0x9e3779b97f4a7c15ULL) >> 32;

    if (chance % (++*visits / HOLDS_PER_DOUBLING + 2))
        return;
    __atomic_sub_fetch(&agent_shared.holds_left, 1, __ATOMIC_RELAXED);
    sleep_briefly(SHORTEST_NANOSECONDS + chance % SPREAD_NANOSECONDS);
}
