#include "replay/predict/excuse.h"

#include "replay/predict/access.h"

enum {
    STUDIED_AT_FIRST = 4096, /* loads of one position; after those, one in STUDY_STRIDE */
    STUDY_STRIDE = 61,
    SMALL_VALUES = 4, /* flags and states, for which the value alone decides what follows */
    CLEAR_MAJORITY = 8,
};

#define SEQUEL_BIT(sequel) (1U << (sequel))

/* How the loads at one position of the source behaved. */
struct habit {
    uint32_t count;
    uint32_t unlike_first; /* how many differ from the first in place or value */
    uint32_t first_load, last_load, last_closing;
    uint32_t left_on_change, looped_on_change;
    uint32_t waits_ended, ended_by_others; /* the latter, though this load saw nothing new */
    uint32_t studied, closed, bracketed;   /* how many closed a sequence lock, or lay within one */
    uint8_t sequels, sequels_by_value[SMALL_VALUES];
    bool closed_unchanged;    /* as a sequence lock must, for its reader to get anywhere */
    bool saw_large, saw_fall; /* a value past the small ones; one below the last that was stored */
    bool slept_on_it;         /* as a futex */
};

struct excuses {
    const struct graph *graph;
    const struct sequels *sequels;
    struct habit *habits; /* by position, or for plain loads by site */
    uint8_t *was_read;    /* a bit for each store */
};

/* Plain loads at one position are as often those of one macro as copies of each other. */
static struct habit *habit_of(const struct excuses *excuses, uint32_t load)
{
    const struct trace *trace = excuses->graph->trace;
    uint32_t index = trace->events[load].order == ORDER_PLAIN
                         ? trace->events[load].site
                         : sequels_position(excuses->sequels, load);

    return &excuses->habits[MIN(index, trace->sites->len)];
}

static bool read_a_fall(const struct graph *graph, uint32_t load)
{
    const struct event *events = graph->trace->events;
    uint32_t store = graph->source[load];
    uint32_t overwritten = store == NO_EVENT ? NO_EVENT : graph->source[store];

    return overwritten != NO_EVENT &&
           event_written_value(&events[store]) < event_written_value(&events[overwritten]);
}

static void study(struct excuses *excuses, struct habit *habit, uint32_t load, bool changed)
{
    const struct event *event = &excuses->graph->trace->events[load];
    enum sequel sequel = sequel_of(excuses->sequels, load);
    uint32_t opening = opening_load(excuses->sequels, load);
    uint32_t closing = closing_load_after(excuses->sequels, load);
    uint32_t turn_before = load_in_turn_before(excuses->sequels, load);

    habit->studied++;
    if (opening != NO_EVENT) {
        habit->closed++;
        habit->closed_unchanged |= excuses->graph->trace->events[opening].value == event->value;
    }
    if (closing != NO_EVENT) {
        habit->bracketed++;
        habit->last_closing = closing;
    }
    habit->sequels |= SEQUEL_BIT(sequel);
    habit->saw_large |= event->value >= SMALL_VALUES;
    habit->saw_fall |= read_a_fall(excuses->graph, load);
    if (turn_before != NO_EVENT && sequel != SEQUEL_LOOPED) {
        habit->waits_ended++;
        habit->ended_by_others += excuses->graph->trace->events[turn_before].value == event->value;
    }
    habit->slept_on_it |= load_led_to_futex_wait(excuses->sequels, load);
    if (event->value < SMALL_VALUES)
        habit->sequels_by_value[event->value] |= SEQUEL_BIT(sequel);
    if (changed && sequel == SEQUEL_LOOPED)
        habit->looped_on_change++;
    else if (changed)
        habit->left_on_change++;
}

static void note_load(struct excuses *excuses, struct habit *habit, uint32_t load)
{
    const struct event *events = excuses->graph->trace->events;
    const struct event *event = &events[load];

    if (habit->count == 0)
        habit->first_load = habit->last_load = load;
    const struct event *first = &events[habit->first_load];
    bool changed = event->value != events[habit->last_load].value;
    bool spun = event->kind == EVENT_LOAD && event->repeats > 0;

    if (habit->count < STUDIED_AT_FIRST || habit->count % STUDY_STRIDE == 0 ||
        (spun && !(habit->sequels & SEQUEL_BIT(SEQUEL_LOOPED))))
        study(excuses, habit, load, changed);
    habit->unlike_first += event->address != first->address || event->value != first->value;
    habit->last_load = load;
    habit->count++;
}

struct excuses *excuses_new(const struct graph *graph, const struct sequels *sequels)
{
    const struct trace *trace = graph->trace;
    struct excuses *excuses = g_new(struct excuses, 1);

    *excuses = (struct excuses){ graph, sequels, g_new0(struct habit, trace->sites->len + 1),
                                 g_malloc0(trace->event_count / 8 + 1) };
    for (uint32_t i = 0; i < trace->event_count; i++) {
        const struct event *event = &trace->events[i];

        if (!event_reads(event) || !address_is_shared(sequels->sharing, event->address))
            continue;
        if (graph->source[i] != NO_EVENT)
            excuses->was_read[graph->source[i] / 8] |= 1U << graph->source[i] % 8;
        if (event->site < trace->sites->len && value_is_known(event))
            note_load(excuses, habit_of(excuses, i), i);
    }
    return excuses;
}

void excuses_free(struct excuses *excuses)
{
    g_free(excuses->habits);
    g_free(excuses->was_read);
    g_free(excuses);
}

static uint32_t flags_of(const struct excuses *excuses, uint32_t event)
{
    return site_flags_of(excuses->graph->trace, &excuses->graph->trace->events[event]);
}

uint32_t sequence_lock_opening(const struct excuses *excuses, uint32_t load)
{
    const struct habit *habit = habit_of(excuses, load);

    if (habit->closed <= habit->studied / 2 || !habit->closed_unchanged)
        return NO_EVENT;
    return opening_load(excuses->sequels, load);
}

static bool reads_under_sequence_lock(const struct excuses *excuses, const struct habit *habit)
{
    return habit->bracketed > habit->studied / CLEAR_MAJORITY &&
           sequence_lock_opening(excuses, habit->last_closing) != NO_EVENT;
}

/* A reader that gives up before the closing load has not used what it read either. */
static bool was_discarded(const struct excuses *excuses, uint32_t load)
{
    const struct event *events = excuses->graph->trace->events;
    uint32_t closing = closing_load_after(excuses->sequels, load);

    if (closing == NO_EVENT)
        return reads_under_sequence_lock(excuses, habit_of(excuses, load));
    uint32_t opening = sequence_lock_opening(excuses, closing);
    return opening != NO_EVENT && events[opening].value != events[closing].value;
}

/* A wait ends when the value changes. A reader that loops over data whatever it reads looks the
 * same from one turn, but does not leave. Only the code can show that a plain load waits. */
static bool is_wait(const struct excuses *excuses, uint32_t load)
{
    const struct habit *habit = habit_of(excuses, load);
    uint32_t flags = flags_of(excuses, load);

    if (reads_under_sequence_lock(excuses, habit) ||
        habit->looped_on_change > CLEAR_MAJORITY * (habit->left_on_change + 1))
        return false;
    if (flags & SITE_WAITS)
        return true;
    if (excuses->graph->trace->events[load].order == ORDER_PLAIN ||
        !(habit->sequels & SEQUEL_BIT(SEQUEL_LOOPED)) || habit->left_on_change == 0)
        return false;
    /* A value that is stored first and tested later needs clearer evidence. */
    return flags & (SITE_FEEDS_BRANCH | SITE_VALUE_ESCAPES) ||
           (flags & SITE_FEEDS_DATA &&
            habit->left_on_change > CLEAR_MAJORITY * (habit->looped_on_change + 1));
}

/* `while (!stop) work();` sees one value over and over, and each thread another at most once. */
static bool is_stop_flag(const struct excuses *excuses, uint32_t load)
{
    const struct habit *habit = habit_of(excuses, load);

    return (flags_of(excuses, load) & (SITE_FEEDS_BRANCH | SITE_FEEDS_DATA)) == SITE_FEEDS_BRANCH &&
           !(habit->sequels & SEQUEL_BIT(SEQUEL_SLEPT)) && habit->unlike_first > 0 &&
           habit->unlike_first < excuses->graph->trace->threads->len &&
           habit->count > CLEAR_MAJORITY * habit->unlike_first &&
           excuses->graph->trace->events[habit->last_load].value !=
               excuses->graph->trace->events[habit->first_load].value;
}

static bool always_led_to(const struct habit *habit, uint64_t value, enum sequel sequel)
{
    return value < SMALL_VALUES && habit->sequels_by_value[value] == SEQUEL_BIT(sequel);
}

enum answer { ANSWER_NO, ANSWER_YES, ANSWER_UNKNOWN };

static enum answer would_wait_on(const struct excuses *excuses, uint32_t load, uint64_t value)
{
    const struct event *event = &excuses->graph->trace->events[load];
    const struct site *site = trace_site_of(excuses->graph->trace, event);

    if (site && site->wait.when != WAIT_UNKNOWN)
        return ((value & site->wait.mask) == site->wait.constant) ==
               (site->wait.when == WAIT_IF_EQUAL);
    if (value == event->value)
        return sequel_of(excuses->sequels, load) == SEQUEL_LOOPED;
    if (load_spun_on(excuses->sequels, load, value))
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

static bool stale_value_only_waits(const struct excuses *excuses, const struct flip *flip)
{
    const struct habit *habit = habit_of(excuses, flip->load);

    if (!flip->values_known)
        return sequel_of(excuses->sequels, flip->load) != SEQUEL_LOOPED;
    enum answer reordered = would_wait_on(excuses, flip->load, flip->reordered);
    if (reordered == ANSWER_YES)
        return true;
    if (reordered == ANSWER_UNKNOWN && misses_a_withdrawal(flip))
        return false;
    if (reordered == ANSWER_UNKNOWN && awaits_progress(habit) && flip->reordered < flip->usual)
        return true;
    enum answer usually = would_wait_on(excuses, flip->load, flip->usual);
    if (usually == ANSWER_UNKNOWN)
        return reordered != ANSWER_NO && !always_led_to(habit, flip->usual, SEQUEL_LOOPED);
    return usually == ANSWER_NO;
}

/* The recorded value may have chosen the path to the second look, so ask all the site's loads. */
static bool stale_value_is_rechecked(const struct excuses *excuses, const struct flip *flip)
{
    const struct habit *habit = habit_of(excuses, flip->load);
    uint32_t second_looks = SEQUEL_BIT(SEQUEL_RECHECKED) | SEQUEL_BIT(SEQUEL_LOOPED);

    if (flip->values_known && always_led_to(habit, flip->reordered, SEQUEL_RECHECKED))
        return true;
    if (!(habit->sequels & SEQUEL_BIT(SEQUEL_RECHECKED)))
        return false;
    /* As at a wait: if the new value lets it go ahead, the old one does that too or looks again. */
    return !(habit->sequels & ~second_looks) ||
           (flags_of(excuses, flip->load) & SITE_FEEDS_BRANCH &&
            !(habit->sequels & SEQUEL_BIT(SEQUEL_SLEPT)) &&
            flip->usual == excuses->graph->trace->events[flip->load].value &&
            sequel_of(excuses->sequels, flip->load) == SEQUEL_PROCEEDED);
}

/* An rmw that only counts. */
static bool ignores_old_value(const struct excuses *excuses, uint32_t event)
{
    return excuses->graph->trace->events[event].kind == EVENT_RMW &&
           !(flags_of(excuses, event) & (SITE_FEEDS_BRANCH | SITE_FEEDS_DATA | SITE_VALUE_ESCAPES));
}

static bool result_is_unused(const struct excuses *excuses, const struct flip *flip)
{
    if (flip->kind == FLIP_LATE_STORE)
        return !(excuses->was_read[flip->later / 8] & 1U << flip->later % 8);
    return ignores_old_value(excuses, flip->earlier) && ignores_old_value(excuses, flip->later);
}

/* A compare-and-swap that meets another value fails and is tried again. */
static bool is_retried_swap(const struct excuses *excuses, uint32_t load)
{
    const struct event *event = &excuses->graph->trace->events[load];
    const struct site *site = trace_site_of(excuses->graph->trace, event);

    return site && site->kind == SITE_CAS && is_wait(excuses, load);
}

enum excuse excuse_flip(const struct excuses *excuses, const struct flip *flip)
{
    if (result_is_unused(excuses, flip))
        return EXCUSE_UNUSED;
    if (flip->kind == FLIP_LATE_STORE)
        return EXCUSE_NONE;
    if (was_discarded(excuses, flip->load))
        return EXCUSE_DISCARDED;
    uint32_t opening = sequence_lock_opening(excuses, flip->load);
    if (opening != NO_EVENT)
        return flip->values_known && flip->reordered != excuses->graph->trace->events[opening].value
                   ? EXCUSE_DISCARDED
                   : EXCUSE_NONE;
    if (is_stop_flag(excuses, flip->load) || is_retried_swap(excuses, flip->load))
        return EXCUSE_WAITS;
    if (flip->kind == FLIP_LATE_LOAD)
        return is_wait(excuses, flip->load) ? EXCUSE_WAITS : EXCUSE_NONE;
    if (is_wait(excuses, flip->load) && stale_value_only_waits(excuses, flip))
        return EXCUSE_WAITS;
    return stale_value_is_rechecked(excuses, flip) ? EXCUSE_RECHECKED : EXCUSE_NONE;
}

static enum excuse excuse_old_value(const struct excuses *excuses, uint32_t load)
{
    const struct event *events = excuses->graph->trace->events;
    enum sequel sequel = sequel_of(excuses->sequels, load);
    uint32_t opening = sequence_lock_opening(excuses, load);

    if (opening != NO_EVENT)
        return events[opening].value == events[load].value ? EXCUSE_NONE : EXCUSE_DISCARDED;
    if ((sequel == SEQUEL_LOOPED && is_wait(excuses, load)) || is_stop_flag(excuses, load))
        return EXCUSE_WAITS;
    if (sequel == SEQUEL_RECHECKED)
        return EXCUSE_RECHECKED;
    return was_discarded(excuses, load) ? EXCUSE_DISCARDED : EXCUSE_NONE;
}

enum excuse excuse_edge(const struct excuses *excuses, uint32_t from, uint32_t to)
{
    const struct event *events = excuses->graph->trace->events;

    if (event_is_futex_wait(&events[from]))
        return EXCUSE_WAITS;
    if (events[from].kind == EVENT_LOAD)
        return excuse_old_value(excuses, from);
    if (ignores_old_value(excuses, from) && ignores_old_value(excuses, to))
        return EXCUSE_UNUSED;
    if (events[to].kind == EVENT_LOAD && was_discarded(excuses, to))
        return EXCUSE_DISCARDED;
    return EXCUSE_NONE;
}

/* A thread that sleeps on an old value of a futex waits only until it is woken. But the thread
 * whose store it missed may be deciding, by an old value of its own, not to wake it. */
static bool may_sleep_unwoken(const struct excuses *excuses, uint32_t load, const struct leg *waker)
{
    const struct trace *trace = excuses->graph->trace;

    if (!event_is_futex_wait(&trace->events[load]) && !habit_of(excuses, load)->slept_on_it)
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
static bool flip_keeps_data(const struct excuses *excuses, const struct flip *flip, uint32_t load)
{
    return flip->load != NO_EVENT && closing_load_after(excuses->sequels, load) == flip->load;
}

enum excuse excuse_route(const struct excuses *excuses, const struct route *route,
                         const struct flip *flip)
{
    for (uint32_t leg = 0; leg < route->count; leg++) {
        const struct leg *next = &route->legs[leg];
        uint32_t from = route->legs[(leg + route->count - 1) % route->count].to;
        enum excuse excuse =
            leg ? excuse_edge(excuses, from, next->from) : excuse_flip(excuses, flip);

        if (excuse == EXCUSE_WAITS && may_sleep_unwoken(excuses, from, next))
            continue;
        if (excuse == EXCUSE_DISCARDED && leg && flip_keeps_data(excuses, flip, next->from))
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
        [EXCUSE_UNUSED] = "No thread used the value that would change.",
    };
    return sentences[excuse];
}
