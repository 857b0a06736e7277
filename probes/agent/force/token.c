/* The token that lets one thread run.
 *
 * Blocking calls are the real ones, so their caller lays the token down and is "away". The same
 * plan must give the same run, so whoever hands the token on first waits until every thread that
 * is away has come back or gone to sleep: then the set of ready threads is no matter of timing. */
#include "probes/agent/force/force.h"
#include "probes/agent/system.h"

#define MICROSECOND 1000L
#define MILLISECOND (1000 * MICROSECOND)

#define LOOK_INTERVAL   MILLISECOND
#define SETTLE_INTERVAL (30 * MICROSECOND)
#define LONGEST_NAP     (20 * MILLISECOND)   /* a longer sleep lets the others run */
#define LONGEST_BUSY    (100 * MILLISECOND)  /* and so does this much work with no hook in it */
#define LONGEST_DELAY   (3000 * MILLISECOND) /* of a thread whose turn a stored schedule names */

enum { SPINS_BEFORE_SLEEP = 100, CHOOSING = MAX_RUNNERS };

static uint32_t load(const uint32_t *word)
{
    return __atomic_load_n(word, __ATOMIC_SEQ_CST);
}

static void store(uint32_t *word, uint32_t value)
{
    __atomic_store_n(word, value, __ATOMIC_SEQ_CST);
}

static bool replace(uint32_t *word, uint32_t from, uint32_t to)
{
    return __atomic_compare_exchange_n(word, &from, to, false, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
}

static void ring(uint32_t *bell)
{
    __atomic_add_fetch(bell, 1, __ATOMIC_SEQ_CST);
    futex_wake_all(bell);
}

static bool any_is_stirring(struct steering *steering, bool out_of_patience)
{
    bool stirring = false;

    for (uint32_t i = 0; i < load(&steering->runner_count); i++) {
        struct runner *runner = &steering->runners[i];

        if (load(&runner->state) != RUNNER_AWAY || runner->restless)
            continue;
        enum task_state state = task_state_of(runner->tid);
        if (state == TASK_GONE)
            replace(&runner->state, RUNNER_AWAY, RUNNER_GONE);
        if (state == TASK_BUSY && out_of_patience)
            runner->restless = true;
        stirring |= state == TASK_BUSY;
    }
    return stirring;
}

static void settle(struct steering *steering)
{
    uint64_t began = 0;

    steering->unsettled = false;
    while (!steering_is_over(steering)) {
        uint32_t arrivals = load(&steering->arrivals);
        bool stirring =
            any_is_stirring(steering, began && monotonic_nanoseconds() - began > LONGEST_BUSY);

        if (!stirring && arrivals == load(&steering->arrivals))
            return;
        if (!began)
            began = monotonic_nanoseconds();
        futex_wait(&steering->arrivals, arrivals, SETTLE_INTERVAL);
    }
}

/* Timers and input wake threads when they please; a stored schedule waits for them. */
static bool await_stored_turn(struct steering *steering, struct turn turn)
{
    const struct runner *runner = &steering->runners[turn.runner % MAX_RUNNERS];
    uint64_t began = 0;

    while (load(&runner->state) != RUNNER_READY) {
        uint64_t now = monotonic_nanoseconds();

        began = began ? began : now;
        if (now - began > LONGEST_DELAY || load(&runner->state) == RUNNER_GONE ||
            steering_is_over(steering))
            return false;
        futex_wait(&steering->arrivals, load(&steering->arrivals), LOOK_INTERVAL);
    }
    return runner->site == turn.site;
}

static uint32_t next_holder(struct steering *steering)
{
    uint32_t chosen = policy_choose(steering), count = steering->turn_count;

    if (count < steering->turns_to_keep && steering->outcome.diverged_at == NO_LINE) {
        if (await_stored_turn(steering, steering->turns[count % MAX_TURNS]))
            chosen = steering->turns[count % MAX_TURNS].runner % MAX_RUNNERS;
        else
            note_divergence(steering, count);
    }
    if (count < MAX_TURNS)
        steering->turns[steering->turn_count++] =
            (struct turn){ chosen, steering->runners[chosen].site };
    return chosen;
}

/* The caller is ready itself, and has set the holder to CHOOSING. */
static void hand_on(const struct step *step)
{
    struct steering *steering = step->steering;

    if (steering->unsettled)
        settle(steering);
    uint32_t chosen = next_holder(steering);
    steering->turn_began = steering->steps;
    steering->runners[chosen].quiet_steps = 0;
    store(&steering->holder, chosen);
    if (chosen != step->number)
        ring(&steering->runners[chosen].bell);
}

/* The holder can block, or end, where there is no hook. */
static void relieve_holder(struct steering *steering, uint64_t stalled_for)
{
    uint32_t holder = load(&steering->holder);

    if (holder >= MAX_RUNNERS)
        return;
    struct runner *runner = &steering->runners[holder];
    uint32_t was = load(&runner->state);
    enum task_state state = was == RUNNER_GONE ? TASK_GONE : task_state_of(runner->tid);
    bool blocked = state == TASK_ASLEEP && (!runner->napping || stalled_for > LONGEST_NAP);

    if (state != TASK_GONE && (was != RUNNER_RUNNING || (!blocked && stalled_for <= LONGEST_BUSY)))
        return;
    if (!replace(&runner->state, was, state == TASK_GONE ? RUNNER_GONE : RUNNER_AWAY))
        return;
    runner->restless = state == TASK_BUSY;
    steering->unsettled = true;
    replace(&steering->holder, holder, NO_RUNNER);
}

static void await_bell(struct runner *runner, uint32_t rung)
{
    for (int i = 0; i < SPINS_BEFORE_SLEEP && load(&runner->bell) == rung; i++)
        spin_pause(1);
    if (load(&runner->bell) == rung)
        futex_wait(&runner->bell, rung, LOOK_INTERVAL);
}

static void await_token(const struct step *step)
{
    struct steering *steering = step->steering;
    uint64_t steps_seen = UINT64_MAX, seen_at = 0;

    for (;;) {
        uint32_t rung = load(&step->runner->bell);

        if (replace(&steering->holder, NO_RUNNER, CHOOSING))
            hand_on(step);
        if (load(&steering->holder) == step->number || steering_is_over(steering))
            break;
        await_bell(step->runner, rung);
        if (load(&step->runner->bell) != rung)
            continue;
        uint64_t steps = __atomic_load_n(&steering->steps, __ATOMIC_RELAXED);
        if (steps != steps_seen)
            seen_at = monotonic_nanoseconds();
        steps_seen = steps;
        relieve_holder(steering, monotonic_nanoseconds() - seen_at);
    }
    store(&step->runner->state, RUNNER_STEERING);
}

void token_take(const struct step *step)
{
    struct steering *steering = step->steering;
    struct runner *runner = step->runner;
    bool kept = replace(&runner->state, RUNNER_RUNNING, RUNNER_STEERING) ||
                load(&runner->state) == RUNNER_STEERING;

    runner->site = step->hook->site;
    runner->napping = runner->restless = false;
    if (kept && steering->unsettled)
        settle(steering);
    if (kept)
        return;
    /* Whoever relieved this thread may not have cleared the holder yet. */
    while (load(&steering->holder) == step->number && !steering_is_over(steering))
        yield_processor();
    store(&runner->state, RUNNER_READY);
    ring(&steering->arrivals);
    await_token(step);
}

void token_give_way(const struct step *step)
{
    store(&step->steering->holder, CHOOSING);
    store(&step->runner->state, RUNNER_READY);
    hand_on(step);
    await_token(step);
}

void token_carry_on(const struct step *step)
{
    __atomic_store_n(&step->runner->state, RUNNER_RUNNING, __ATOMIC_RELEASE);
}

void token_leave(const struct step *step)
{
    struct steering *steering = step->steering;

    steering->unsettled = true;
    store(&step->runner->state, RUNNER_AWAY);
    store(&steering->holder, NO_RUNNER);
    for (uint32_t i = 0; i < load(&steering->runner_count); i++) {
        if (load(&steering->runners[i].state) == RUNNER_READY) {
            ring(&steering->runners[i].bell);
            return;
        }
    }
}

void token_abolish(struct steering *steering)
{
    store(&steering->outcome.runs_free, true);
    for (uint32_t i = 0; i < load(&steering->runner_count); i++)
        if (load(&steering->runners[i].state) == RUNNER_READY)
            ring(&steering->runners[i].bell);
}
