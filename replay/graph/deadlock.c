/* With unique values a ring of waits is a proof that its choices cannot all stand, and the bans
 * are the clauses of a conflict-driven search. Where values repeat, a read may wait for any of
 * several writes and the ring follows only the likeliest, so a ban is a guess: one that leads
 * nowhere is dropped for good. Either way nothing rests on the result, which the models check. */
#include "replay/graph/deadlock.h"

enum { MAX_REASONS = 48, SHORT_SLICE = 65 };

static uint32_t event_of(const struct machine *machine, uint32_t node)
{
    return machine->web->nodes[node].event;
}

static uint32_t thread_of(const struct machine *machine, uint32_t node)
{
    return event_of(machine, node) == NO_EVENT ? NO_INDEX : machine->web->nodes[node].thread;
}

/* From `place` on, skips the nodes of `thread`: all, or those that have run. */
static uint32_t skip_thread(const struct machine *machine, struct slice nodes, uint32_t place,
                            uint32_t thread, bool all)
{
    for (uint32_t high = nodes.count; place < high;) {
        uint32_t middle = place + (high - place) / 2, node = nodes.at[middle];

        if (thread_of(machine, node) == thread &&
            (all || machine_has_run(machine, event_of(machine, node))))
            place = middle + 1;
        else
            high = middle;
    }
    return place;
}

/* Of the nodes that have yet to run, the event that seems nearest. One of `favoured` wins. */
static uint32_t nearest_pending(const struct machine *machine, struct slice nodes,
                                uint32_t shunned_event, uint32_t shunned_thread, uint32_t favoured)
{
    uint32_t best = NO_EVENT;

    for (uint32_t place = 0; place < nodes.count;) {
        uint32_t thread = thread_of(machine, nodes.at[place]), end = place + 1;

        if (nodes.count > SHORT_SLICE) {
            end = skip_thread(machine, nodes, place, thread, true);
            place = skip_thread(machine, nodes, place, thread, false);
        }
        uint32_t event = place < end ? event_of(machine, nodes.at[place]) : NO_EVENT;
        if (event == shunned_event && place + 1 < end)
            event = event_of(machine, nodes.at[place + 1]);
        place = end;
        if (machine_has_run(machine, event) || event == shunned_event || thread == shunned_thread)
            continue;
        if (thread == favoured)
            return event;
        if (best == NO_EVENT || machine->priority[event] < machine->priority[best])
            best = event;
    }
    return best;
}

static struct stall examine(const struct machine *machine, uint32_t event, struct wait obstacle)
{
    struct stall stall = { obstacle, { NO_EVENT, event } };
    struct wait *wait = &stall.wait;

    if (wait->obstacle != OBSTACLE_VALUE && wait->obstacle != OBSTACLE_READERS)
        return stall;
    uint32_t holder = machine->current[machine->web->nodes[wait->node].cell];
    if (wait->obstacle == OBSTACLE_READERS) {
        wait->event = nearest_pending(machine, table_get(&machine->readers, wait->detail), event,
                                      NO_INDEX, NO_INDEX);
        stall.choice.first = event_of(machine, holder);
    } else {
        uint32_t thief = machine->lost_to[wait->detail];

        wait->event =
            nearest_pending(machine, table_get(&machine->puzzle->options, wait->detail), NO_EVENT,
                            thread_of(machine, wait->node), thread_of(machine, holder));
        stall.choice.first = machine_has_run(machine, thief) ? thief : NO_EVENT;
    }
    return stall;
}

uint32_t chain_follow(struct chain *chain, const struct machine *machine, bool may_guess)
{
    uint32_t event = machine_oldest(machine), lane = 0;

    chain->length = 0;
    while (event != NO_EVENT) {
        lane = machine_lane_of(machine, event);
        event = machine->head[lane];
        if (chain->place[lane] < chain->length &&
            chain->stalls[chain->place[lane]].choice.second == event)
            break;
        struct wait wait = machine_obstacle(machine, event);
        if (!wait.obstacle)
            return event;
        if (!may_guess && wait.obstacle == OBSTACLE_VALUE &&
            machine->writers_left[wait.detail] > 1) {
            chain->length = 0;
            break;
        }
        struct stall stall = examine(machine, event, wait);
        chain->place[lane] = chain->length;
        chain->stalls[chain->length++] = stall;
        event = stall.wait.event;
    }
    chain->ring = chain->place[lane];
    return NO_EVENT;
}

static struct ban *ban_at(const struct machine *machine, uint32_t index)
{
    return &g_array_index(machine->bans, struct ban, index);
}

static bool can_reverse(const struct machine *machine, struct precedence choice)
{
    if (choice.first == NO_EVENT || machine->forced[choice.first])
        return false;
    if (machine->web->events[choice.first].thread == machine->web->events[choice.second].thread &&
        choice.first < choice.second)
        return false;
    if (machine->puzzle->not_before &&
        puzzle_surely_before(machine->puzzle, choice.first, choice.second))
        return false;
    for (uint32_t i = machine->first_ban[choice.first], seen = 0; i != NO_INDEX && seen < LIVE_BANS;
         i = ban_at(machine, i)->next, seen++)
        if (ban_at(machine, i)->dropped && ban_at(machine, i)->until == choice.second)
            return false;
    return true;
}

static int latest_first(const void *left, const void *right, void *context)
{
    const struct machine *machine = context;
    const struct precedence *a = left, *b = right;

    if (a->first != b->first)
        return compare_indices(&machine->stamp[b->first], &machine->stamp[a->first]);
    /* A ban waits for just one of several events. After a restart it tries another thread's. */
    const struct event *events = machine->web->events;
    int threads = events[a->second].thread - events[b->second].thread;
    if (threads)
        return machine->restarts % 2 ? -threads : threads;
    return compare_indices(&a->second, &b->second);
}

static GArray *choices_behind(struct machine *machine, const struct chain *chain)
{
    GArray *choices = g_array_new(FALSE, FALSE, sizeof(struct precedence));
    guint kept = 0;

    for (uint32_t i = chain->ring; i < chain->length; i++) {
        const struct stall *stall = &chain->stalls[i];

        if (can_reverse(machine, stall->choice))
            g_array_append_val(choices, stall->choice);
        if (stall->wait.obstacle != OBSTACLE_BAN)
            continue;
        const struct ban *ban = ban_at(machine, stall->wait.detail);
        for (uint32_t r = ban->first_reason; r < ban->first_reason + ban->reason_count; r++)
            if (can_reverse(machine, g_array_index(machine->reasons, struct precedence, r)))
                g_array_append_val(choices, g_array_index(machine->reasons, struct precedence, r));
    }
    g_array_sort_with_data(choices, latest_first, machine);
    struct precedence *all = (struct precedence *)choices->data;
    for (guint i = 0; i < choices->len && kept < MAX_REASONS; i++)
        if (!kept || all[i].first != all[kept - 1].first ||
            (kept > 1 && all[i].second != all[kept - 1].second))
            all[kept++] = all[i];
    return g_array_set_size(choices, kept);
}

static uint32_t ban_latest(struct machine *machine, const GArray *choices)
{
    const struct precedence *latest = &g_array_index(choices, struct precedence, 0);
    struct ban ban = { latest->second, machine->first_ban[latest->first], machine->reasons->len,
                       choices->len - 1, false };
    uint32_t undone = machine->trail.count - machine->stamp[latest->first];

    machine->first_ban[latest->first] = machine->bans->len;
    g_array_append_val(machine->bans, ban);
    list_push(&machine->banned, latest->first);
    g_array_append_vals(machine->reasons, latest + 1, ban.reason_count);
    machine_undo_to(machine, machine->stamp[latest->first]);
    return undone;
}

uint32_t deadlock_resolve(struct machine *machine, const struct chain *chain, bool may_undo)
{
    g_autoptr(GArray) choices = choices_behind(machine, chain);

    if (may_undo && choices->len)
        return ban_latest(machine, choices);
    for (uint32_t i = chain->ring; i < chain->length; i++) {
        const struct stall *stall = &chain->stalls[i];

        if (stall->wait.obstacle == OBSTACLE_BAN) {
            ban_at(machine, stall->wait.detail)->dropped = true;
            return 1;
        }
    }
    return 0;
}

/* How far running an event now would stray from what a machine with store buffers does. */
enum liberty { PASSES_STORES, PASSES_OTHER_CELLS, PASSES_OWN_CELL, MISREADS };

static bool passes_own_cell(const struct machine *machine, uint32_t event)
{
    const struct web *web = machine->web;
    const struct trace *trace = machine->puzzle->trace;
    uint32_t first = MIN(machine->head[web->events[event].thread * 2],
                         machine->head[web->events[event].thread * 2 + 1]);
    enum { FARTHEST = 64 };

    for (uint32_t e = first, looked = 0; e < event && looked < FARTHEST;
         e = trace->next[e], looked++)
        if (!machine_has_run(machine, e) && web->events[e].address == web->events[event].address)
            return true;
    return false;
}

static enum liberty liberty_of(const struct machine *machine, uint32_t event)
{
    if (machine_value_obstacle(machine, event).obstacle)
        return MISREADS;
    if (!machine->stores[event] && machine->head[machine_lane_of(machine, event)] == event &&
        machine_obstacle(machine, event).obstacle == OBSTACLE_ORDER)
        return PASSES_STORES;
    return passes_own_cell(machine, event) ? PASSES_OWN_CELL : PASSES_OTHER_CELLS;
}

void deadlock_force(struct machine *machine, const struct chain *chain)
{
    uint32_t best = chain->stalls[chain->ring].choice.second;
    enum liberty least = MISREADS;

    for (uint32_t i = chain->ring; i < chain->length; i++) {
        uint32_t events[] = { chain->stalls[i].choice.second, chain->stalls[i].wait.event };

        for (size_t e = 0; e < G_N_ELEMENTS(events) && events[e] != NO_EVENT; e++) {
            enum liberty liberty = liberty_of(machine, events[e]);

            if (liberty < least) {
                least = liberty;
                best = events[e];
            }
        }
    }
    machine->forced[best] = true;
    machine_run(machine, best);
}
