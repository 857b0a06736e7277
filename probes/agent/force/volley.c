/* A volley makes the plan's reordering many times in one run, each time held in another way. That
 * finds a narrow window far sooner than a run for each. It proves nothing: the tracer
 * takes the way that did the harm, and tries it alone. */
#include "probes/agent/force/force.h"

enum { LONG_LINGER = 1000, WIDEST_LINGER_BITS = 7, WIDEST_AHEAD_BITS = 4, LONGEST_REST = 4 };

/* Work is the limit, not time, so that a shorter volley starts like a longer one. */
enum { MOST_TURNS = 8192, MOST_STEPS = 1 << 19 };

/* Small numbers are likelier, yet each up to the limit can come. */
static uint32_t draw_length(struct steering *steering, uint32_t bits)
{
    return policy_draw(steering, 2U << policy_draw(steering, bits));
}

void volley_aim(struct steering *steering)
{
    struct plan *plan = &steering->plan;

    plan->ahead = policy_draw(steering, 3) ? draw_length(steering, WIDEST_AHEAD_BITS) : 0;
    plan->linger =
        policy_draw(steering, 5) ? draw_length(steering, WIDEST_LINGER_BITS) : LONG_LINGER;
    plan->takes_latest = policy_draw(steering, 3) == 0;
    plan->attempt_seed = policy_draw(steering, UINT32_MAX) + 1;
}

void volley_note(struct steering *steering)
{
    const struct plan *plan = &steering->plan;

    steering->outcome.volleyed++;
    steering->outcome.last_shot = (struct shot){
        .ahead = plan->ahead,
        .linger = plan->linger,
        .takes_latest = plan->takes_latest,
        .attempt_seed = plan->attempt_seed,
        .subject = steering->attempt.subject,
    };
}

bool volley_is_spent(const struct steering *steering)
{
    return steering->outcome.volleyed > 0 &&
           (steering->outcome.volleyed >= steering->plan.volley ||
            steering->attempts >= steering->plan.attempts || steering->turn_count > MOST_TURNS ||
            steering->steps > MOST_STEPS);
}

/* The next occurrence is always let pass: a load may still be showing its stale value. */
bool volley_goes_on(struct steering *steering)
{
    if (!steering->plan.volley || !steering->attempt.mattered || volley_is_spent(steering))
        return false;
    steering->attempt.mattered = false;
    steering->attempts = 0;
    steering->plan.skip = steering->occurrences + 1 + policy_draw(steering, LONGEST_REST);
    return true;
}
