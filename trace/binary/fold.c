#include "trace/binary/fold.h"

#include "trace/binary/codec.h"

/* Equal versions mean that both loads read one store. Another store of the same value could be
 * the one that synchronises, so a load of it is kept. */
static inline bool same_step(const struct event *a, const struct event *b)
{
    return a->site == b->site && a->address == b->address && a->value == b->value &&
           a->version == b->version && a->cpu == b->cpu && a->flags == b->flags &&
           a->size == b->size && a->kind == b->kind && a->order == b->order;
}

/* The run ends in three equal turns: the third takes the place of the second. */
static void drop_middle_turn(struct folded_run *run)
{
    struct event *last = run->events + run->count - run->period;
    struct event *middle = last - run->period, *first = middle - run->period;

    for (uint32_t i = 0; i < run->period; i++) {
        first[i].repeats += 1 + middle[i].repeats;
        middle[i] = last[i];
    }
    run->count -= run->period;
    run->matched = run->period;
}

/* A guess at the period comes from a small table of where each load was last seen, which keeps
 * the cost constant for code that loads much and never spins. */
static inline void look_for_turn(struct folded_run *run, uint32_t index)
{
    const struct event *event = &run->events[index];

    if (run->period && same_step(event, event - run->period)) {
        if (++run->matched == 2 * run->period)
            drop_middle_turn(run);
        return;
    }
    uint64_t hash = (event->address ^ (uint64_t)event->site << 32) * 0x9e3779b97f4a7c15ULL;
    uint16_t *last = &run->last_like[hash >> (64 - FOLD_TABLE_BITS)];
    bool repeated = *last >= run->streak_start && *last < index &&
                    index - *last <= MAX_TURN_EVENTS && same_step(event, &run->events[*last]);

    run->period = repeated ? index - *last : 0;
    run->matched = 1;
    *last = index;
}

size_t folded_run_add(struct folded_run *run, const struct event *events, size_t count)
{
    size_t taken = 0, needed = MIN(run->count + count, MAX_RUN_EVENTS);

    if (needed > run->capacity) {
        run->capacity = MIN(2 * needed, MAX_RUN_EVENTS);
        run->events = g_renew(struct event, run->events, run->capacity);
    }
    for (; taken < count && run->count < MAX_RUN_EVENTS; taken++) {
        run->events[run->count++] = events[taken];
        if (event_can_repeat(&events[taken])) {
            look_for_turn(run, run->count - 1);
        } else {
            run->streak_start = run->count;
            run->period = 0;
        }
    }
    return taken;
}

void folded_run_restart(struct folded_run *run)
{
    run->count = run->streak_start = run->period = 0;
}
