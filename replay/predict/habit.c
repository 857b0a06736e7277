#include "replay/predict/habit.h"

#include "replay/predict/access.h"

enum {
    STUDIED_AT_FIRST = 4096, /* loads of one position; after those, one in STUDY_STRIDE */
    STUDY_STRIDE = 61,
};

/* Plain loads at one position are as often those of one macro as copies of each other. */
struct habit *habit_of(const struct habits *habits, uint32_t load)
{
    const struct trace *trace = habits->graph->trace;
    uint32_t index = trace->events[load].order == ORDER_PLAIN
                         ? trace->events[load].site
                         : sequels_position(habits->sequels, load);

    return &habits->all[MIN(index, trace->sites->len)];
}

static bool read_a_fall(const struct graph *graph, uint32_t load)
{
    const struct event *events = graph->trace->events;
    uint32_t store = graph->source[load];
    uint32_t overwritten = store == NO_EVENT ? NO_EVENT : graph->source[store];

    return overwritten != NO_EVENT &&
           event_written_value(&events[store]) < event_written_value(&events[overwritten]);
}

static void study(struct habits *habits, struct habit *habit, uint32_t load, bool changed)
{
    const struct event *event = &habits->graph->trace->events[load];
    enum sequel sequel = sequel_of(habits->sequels, load);
    uint32_t opening = opening_load(habits->sequels, load);
    uint32_t closing = closing_load_after(habits->sequels, load);
    uint32_t turn_before = load_in_turn_before(habits->sequels, load);

    habit->studied++;
    if (opening != NO_EVENT) {
        habit->closed++;
        habit->closed_unchanged |= habits->graph->trace->events[opening].value == event->value;
    }
    if (closing != NO_EVENT) {
        habit->bracketed++;
        habit->last_closing = closing;
    }
    habit->sequels |= SEQUEL_BIT(sequel);
    habit->saw_large |= event->value >= SMALL_VALUES;
    habit->saw_fall |= read_a_fall(habits->graph, load);
    if (turn_before != NO_EVENT && sequel != SEQUEL_LOOPED) {
        habit->waits_ended++;
        habit->ended_by_others += habits->graph->trace->events[turn_before].value == event->value;
    }
    habit->slept_on_it |= load_led_to_futex_wait(habits->sequels, load);
    if (event->value < SMALL_VALUES)
        habit->sequels_by_value[event->value] |= SEQUEL_BIT(sequel);
    if (changed && sequel == SEQUEL_LOOPED)
        habit->looped_on_change++;
    else if (changed)
        habit->left_on_change++;
}

static void note_load(struct habits *habits, struct habit *habit, uint32_t load)
{
    const struct event *events = habits->graph->trace->events;
    const struct event *event = &events[load];

    if (habit->count == 0)
        habit->first_load = habit->last_load = load;
    const struct event *first = &events[habit->first_load];
    bool changed = event->value != events[habit->last_load].value;
    bool spun = event->kind == EVENT_LOAD && event->repeats > 0;

    if (habit->count < STUDIED_AT_FIRST || habit->count % STUDY_STRIDE == 0 ||
        (spun && !(habit->sequels & SEQUEL_BIT(SEQUEL_LOOPED))))
        study(habits, habit, load, changed);
    habit->unlike_first += event->address != first->address || event->value != first->value;
    habit->last_load = load;
    habit->count++;
}

struct habits *habits_new(const struct graph *graph, const struct sequels *sequels)
{
    const struct trace *trace = graph->trace;
    struct habits *habits = g_new(struct habits, 1);

    *habits = (struct habits){ graph, sequels, g_new0(struct habit, trace->sites->len + 1),
                               g_malloc0(trace->event_count / 8 + 1) };
    for (uint32_t i = 0; i < trace->event_count; i++) {
        const struct event *event = &trace->events[i];

        if (!event_reads(event) || !address_is_shared(sequels->sharing, event->address))
            continue;
        if (graph->source[i] != NO_EVENT)
            habits->was_read[graph->source[i] / 8] |= 1U << graph->source[i] % 8;
        if (event->site < trace->sites->len && value_is_known(event))
            note_load(habits, habit_of(habits, i), i);
    }
    return habits;
}

void habits_free(struct habits *habits)
{
    g_free(habits->all);
    g_free(habits->was_read);
    g_free(habits);
}

uint32_t sequence_lock_opening(const struct habits *habits, uint32_t load)
{
    const struct habit *habit = habit_of(habits, load);

    if (habit->closed <= habit->studied / 2 || !habit->closed_unchanged)
        return NO_EVENT;
    return opening_load(habits->sequels, load);
}

bool reads_under_sequence_lock(const struct habits *habits, const struct habit *habit)
{
    return habit->bracketed > habit->studied / CLEAR_MAJORITY &&
           sequence_lock_opening(habits, habit->last_closing) != NO_EVENT;
}
