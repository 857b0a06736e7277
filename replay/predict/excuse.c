#include "replay/predict/excuse.h"

#include "replay/predict/access.h"

static uint32_t flags_of(const struct habits *habits, uint32_t event)
{
    return site_flags_of(habits->graph->trace, &habits->graph->trace->events[event]);
}

/* A reader that gives up before the closing load has not used what it read either. */
static bool was_discarded(const struct habits *habits, uint32_t load)
{
    const struct event *events = habits->graph->trace->events;
    uint32_t closing = closing_load_after(habits->sequels, load);

    if (closing == NO_EVENT)
        return reads_under_sequence_lock(habits, habit_of(habits, load));
    uint32_t opening = sequence_lock_opening(habits, closing);
    return opening != NO_EVENT && events[opening].value != events[closing].value;
}

/* A wait ends when the value changes. A reader that loops over data whatever it reads looks the
 * same from one turn, but does not leave. Only the code can show that a plain load waits. */
static bool is_wait(const struct habits *habits, uint32_t load)
{
    const struct habit *habit = habit_of(habits, load);
    uint32_t flags = flags_of(habits, load);

    if (reads_under_sequence_lock(habits, habit) ||
        habit->looped_on_change > CLEAR_MAJORITY * (habit->left_on_change + 1))
        return false;
    if (flags & SITE_WAITS)
        return true;
    if (habits->graph->trace->events[load].order == ORDER_PLAIN ||
        !(habit->sequels & SEQUEL_BIT(SEQUEL_LOOPED)) || habit->left_on_change == 0)
        return false;
    /* A value that is stored first and tested later needs clearer evidence. */
    return flags & (SITE_FEEDS_BRANCH | SITE_VALUE_ESCAPES) ||
           (flags & SITE_FEEDS_DATA &&
            habit->left_on_change > CLEAR_MAJORITY * (habit->looped_on_change + 1));
}

/* `while (!stop) work();` sees one value over and over, and each thread another at most once. */
static bool is_stop_flag(const struct habits *habits, uint32_t load)
{
    const struct habit *habit = habit_of(habits, load);

    return (flags_of(habits, load) & (SITE_FEEDS_BRANCH | SITE_FEEDS_DATA)) == SITE_FEEDS_BRANCH &&
           !(habit->sequels & SEQUEL_BIT(SEQUEL_SLEPT)) && habit->unlike_first > 0 &&
           habit->unlike_first < habits->graph->trace->threads->len &&
           habit->count > CLEAR_MAJORITY * habit->unlike_first &&
           habits->graph->trace->events[habit->last_load].value !=
               habits->graph->trace->events[habit->first_load].value;
}

static bool always_led_to(const struct habit *habit, uint64_t value, enum sequel sequel)
{
    return value < SMALL_VALUES && habit->sequels_by_value[value] == SEQUEL_BIT(sequel);
}

enum answer { ANSWER_NO, ANSWER_YES, ANSWER_UNKNOWN };

static enum answer would_wait_on(const struct habits *habits, uint32_t load, uint64_t value)
{
    const struct event *event = &habits->graph->trace->events[load];
    const struct site *site = trace_site_of(habits->graph->trace, event);

    if (site && site->wait.when != WAIT_UNKNOWN)
        return ((value & site->wait.mask) == site->wait.constant) ==
               (site->wait.when == WAIT_IF_EQUAL);
    if (value == event->value)
        return sequel_of(habits->sequels, load) == SEQUEL_LOOPED;
    if (load_spun_on(habits->sequels, load, value))
        return ANSWER_YES;
    return ANSWER_UNKNOWN;
}

/* An index that steps back takes an item away, as in a work-stealing deque. Missing that lets a
 * thread go further, now or at its next look. */
static bool misses_a_withdrawal(const struct flip *flip)
{
    return flip->usual >= SMALL_VALUES && flip->reordered == flip->usual + 1;
}

/* Only the rise of a counter ends such a wait, so an older count cannot. */
static bool awaits_progress(const struct habit *habit)
{
    return habit->saw_large && !habit->saw_fall && habit->waits_ended > 2 * habit->ended_by_others;
}

static bool stale_value_only_waits(const struct habits *habits, const struct flip *flip)
{
    const struct habit *habit = habit_of(habits, flip->load);

    if (!flip->values_known)
        return sequel_of(habits->sequels, flip->load) != SEQUEL_LOOPED;
    enum answer reordered = would_wait_on(habits, flip->load, flip->reordered);
    if (reordered == ANSWER_YES)
        return true;
    if (reordered == ANSWER_UNKNOWN && misses_a_withdrawal(flip))
        return false;
    if (reordered == ANSWER_UNKNOWN && awaits_progress(habit) && flip->reordered < flip->usual)
        return true;
    enum answer usually = would_wait_on(habits, flip->load, flip->usual);
    if (usually == ANSWER_UNKNOWN)
        return reordered != ANSWER_NO && !always_led_to(habit, flip->usual, SEQUEL_LOOPED);
    return usually == ANSWER_NO;
}

/* The recorded value may have chosen the path to the second look, so ask all the site's loads. */
static bool stale_value_is_rechecked(const struct habits *habits, const struct flip *flip)
{
    const struct habit *habit = habit_of(habits, flip->load);
    uint32_t second_looks = SEQUEL_BIT(SEQUEL_RECHECKED) | SEQUEL_BIT(SEQUEL_LOOPED);

    if (flip->values_known && always_led_to(habit, flip->reordered, SEQUEL_RECHECKED))
        return true;
    if (!(habit->sequels & SEQUEL_BIT(SEQUEL_RECHECKED)))
        return false;
    /* As at a wait: if the new value lets it go ahead, the old one does that too or looks again. */
    return !(habit->sequels & ~second_looks) ||
           (flags_of(habits, flip->load) & SITE_FEEDS_BRANCH &&
            !(habit->sequels & SEQUEL_BIT(SEQUEL_SLEPT)) &&
            flip->usual == habits->graph->trace->events[flip->load].value &&
            sequel_of(habits->sequels, flip->load) == SEQUEL_PROCEEDED);
}

/* An rmw that only counts. */
static bool ignores_old_value(const struct habits *habits, uint32_t event)
{
    return habits->graph->trace->events[event].kind == EVENT_RMW &&
           !(flags_of(habits, event) & (SITE_FEEDS_BRANCH | SITE_FEEDS_DATA | SITE_VALUE_ESCAPES));
}

static bool result_is_unused(const struct habits *habits, const struct flip *flip)
{
    if (flip->kind == FLIP_LATE_STORE)
        return !(habits->was_read[flip->later / 8] & 1U << flip->later % 8);
    return ignores_old_value(habits, flip->earlier) && ignores_old_value(habits, flip->later);
}

/* A compare-and-swap that meets another value fails and is tried again. */
static bool is_retried_swap(const struct habits *habits, uint32_t load)
{
    const struct event *event = &habits->graph->trace->events[load];
    const struct site *site = trace_site_of(habits->graph->trace, event);

    return site && site->kind == SITE_CAS && is_wait(habits, load);
}

enum excuse excuse_flip(const struct habits *habits, const struct flip *flip)
{
    if (result_is_unused(habits, flip))
        return EXCUSE_UNUSED;
    if (flip->kind == FLIP_LATE_STORE)
        return EXCUSE_NONE;
    if (flags_of(habits, flip->load) & SITE_GUARD)
        return EXCUSE_RECHECKED;
    if (was_discarded(habits, flip->load))
        return EXCUSE_DISCARDED;
    uint32_t opening = sequence_lock_opening(habits, flip->load);
    if (opening != NO_EVENT)
        return flip->values_known && flip->reordered != habits->graph->trace->events[opening].value
                   ? EXCUSE_DISCARDED
                   : EXCUSE_NONE;
    if (is_stop_flag(habits, flip->load) || is_retried_swap(habits, flip->load))
        return EXCUSE_WAITS;
    if (flip->kind == FLIP_LATE_LOAD)
        return is_wait(habits, flip->load) ? EXCUSE_WAITS : EXCUSE_NONE;
    if (is_wait(habits, flip->load) && stale_value_only_waits(habits, flip))
        return EXCUSE_WAITS;
    return stale_value_is_rechecked(habits, flip) ? EXCUSE_RECHECKED : EXCUSE_NONE;
}

static enum excuse excuse_old_value(const struct habits *habits, uint32_t load)
{
    const struct event *events = habits->graph->trace->events;
    enum sequel sequel = sequel_of(habits->sequels, load);
    uint32_t opening = sequence_lock_opening(habits, load);

    if (opening != NO_EVENT)
        return events[opening].value == events[load].value ? EXCUSE_NONE : EXCUSE_DISCARDED;
    if ((sequel == SEQUEL_LOOPED && is_wait(habits, load)) || is_stop_flag(habits, load))
        return EXCUSE_WAITS;
    if (sequel == SEQUEL_RECHECKED)
        return EXCUSE_RECHECKED;
    return was_discarded(habits, load) ? EXCUSE_DISCARDED : EXCUSE_NONE;
}

enum excuse excuse_edge(const struct habits *habits, uint32_t from, uint32_t to)
{
    const struct event *events = habits->graph->trace->events;

    if (event_is_futex_wait(&events[from]))
        return EXCUSE_WAITS;
    if (events[from].kind == EVENT_LOAD)
        return excuse_old_value(habits, from);
    if (ignores_old_value(habits, from) && ignores_old_value(habits, to))
        return EXCUSE_UNUSED;
    if (events[to].kind == EVENT_LOAD && was_discarded(habits, to))
        return EXCUSE_DISCARDED;
    return EXCUSE_NONE;
}

/* A thread that sleeps on an old value of a futex waits only until it is woken. But the thread
 * whose store it missed may be deciding, by an old value of its own, not to wake it. */
static bool may_sleep_unwoken(const struct habits *habits, uint32_t load, const struct leg *waker)
{
    const struct trace *trace = habits->graph->trace;

    if (!event_is_futex_wait(&trace->events[load]) && !habit_of(habits, load)->slept_on_it)
        return false;
    if (trace->events[waker->to].kind != EVENT_LOAD)
        return false;
    for (uint32_t at = waker->from; at != waker->to; at = trace->next[at])
        if (trace->events[at].kind == EVENT_POST &&
            trace->events[at].address == trace->events[load].address)
            return false;
    return true;
}

/* What the recorded reader threw away is used if the flip hides the change of the counter. */
static bool flip_keeps_data(const struct habits *habits, const struct flip *flip, uint32_t load)
{
    return flip->load != NO_EVENT && closing_load_after(habits->sequels, load) == flip->load;
}

enum excuse excuse_route(const struct habits *habits, const struct route *route,
                         const struct flip *flip)
{
    for (uint32_t leg = 0; leg < route->count; leg++) {
        const struct leg *next = &route->legs[leg];
        uint32_t from = route->legs[(leg + route->count - 1) % route->count].to;
        enum excuse excuse =
            leg ? excuse_edge(habits, from, next->from) : excuse_flip(habits, flip);

        if (excuse == EXCUSE_WAITS && may_sleep_unwoken(habits, from, next))
            continue;
        if (excuse == EXCUSE_DISCARDED && leg && flip_keeps_data(habits, flip, next->from))
            continue;
        if (excuse != EXCUSE_NONE)
            return excuse;
    }
    return EXCUSE_NONE;
}

const char *excuse_sentence(enum excuse excuse)
{
    static const char *const sentences[] = {
        [EXCUSE_NONE] = "",
        [EXCUSE_WAITS] = "That only prolongs a wait or a retry.",
        [EXCUSE_RECHECKED] = "The thread looks again before it relies on the value.",
        [EXCUSE_DISCARDED] = "The thread then sees its sequence counter change, and starts over.",
        [EXCUSE_UNUSED] = "No thread depended on which of the two stores came last.",
    };
    return sentences[excuse];
}
