/* Two searches drive the machine. One runs only what the oldest event is waiting for, and learns
 * from deadlocks; it copes with many threads, if values are mostly unique. The other tries every
 * choice and remembers the states that it has been in; it copes with values that repeat, if the
 * threads are few. */
#include "replay/graph/schedule.h"

#include "replay/graph/deadlock.h"

/* A search may waste so many steps at first, and so many more for each event that it has run. */
enum { WASTE_AT_FIRST = 300000, WASTE_PER_EVENT = 80, DEADLOCK_COST = 8, MOST_STATES = 1 << 21 };

enum { RETRY_DISTANCE = 256, MOST_RETRIES = 4 };

struct allowance {
    uint64_t wasted, furthest;
    uint64_t stuck_at; /* how far it had got at the last restart */
    unsigned retries;
};

static bool may_waste(struct allowance *allowance, const struct machine *machine)
{
    allowance->furthest = MAX(allowance->furthest, machine->trail.count);
    return allowance->wasted < WASTE_AT_FIRST + allowance->furthest * WASTE_PER_EVENT;
}

static bool is_finished(const struct machine *machine)
{
    return machine->trail.count == machine->web->event_count;
}

static uint64_t scramble(uint64_t value)
{
    value = (value + 1) * 0x9e3779b97f4a7c15ULL;
    return (value ^ value >> 32) * 0xd6e8feb86659fd93ULL;
}

/* The likeliest event that can run, and that `tried` (if not NULL) lacks for this state. */
static uint32_t likeliest(const struct machine *machine, const struct index_map *tried,
                          uint64_t state)
{
    uint32_t best = NO_EVENT;

    for (uint32_t lane = 0; lane < machine->lane_count; lane++) {
        uint32_t event = machine->head[lane];

        if (event != NO_EVENT &&
            (best == NO_EVENT || machine->priority[event] < machine->priority[best]) &&
            machine_can_run(machine, event) &&
            (!tried || index_map_get(tried, state + lane) == NO_INDEX))
            best = event;
    }
    return best;
}

/* False if the chain ends in a deadlock. */
static bool advance(struct machine *machine, struct chain *chain)
{
    uint32_t event = chain_follow(chain, machine, false);

    if (event == NO_EVENT && chain->length)
        return false;
    if ((event == NO_EVENT || machine_deprives(machine, event)) && machine_run_safe(machine))
        return true;
    if (event == NO_EVENT)
        event = likeliest(machine, NULL, 0);
    if (event != NO_EVENT)
        machine_run(machine, event);
    else
        chain_follow(chain, machine, true);
    return event != NO_EVENT;
}

/* A dead end may come of a ban that was only a guess, so it is tried a few times from further back.
 */
static bool retry(struct allowance *allowance, struct machine *machine)
{
    if (allowance->furthest > allowance->stuck_at + RETRY_DISTANCE)
        allowance->retries = 0;
    if (allowance->retries == MOST_RETRIES)
        return false;
    size_t back = MIN(machine->trail.count, (size_t)RETRY_DISTANCE << allowance->retries);
    allowance->retries++;
    allowance->stuck_at = allowance->furthest;
    allowance->wasted += back;
    machine_restart(machine, machine->trail.count - back);
    return true;
}

/* Returns whether it got to the end without forcing anything. */
static bool run_on_demand(struct machine *machine, bool may_force)
{
    g_autofree struct stall *stalls = g_new0(struct stall, machine->lane_count + 1);
    g_autofree uint32_t *place = indices_new(machine->lane_count, NO_INDEX);
    struct chain chain = { .stalls = stalls, .place = place };
    struct allowance allowance = { 0 };
    bool forced = false;

    while (!is_finished(machine)) {
        if (advance(machine, &chain))
            continue;
        bool may_undo = may_waste(&allowance, machine);
        uint32_t undone = deadlock_resolve(machine, &chain, may_undo);
        if (undone) {
            allowance.wasted += may_undo ? undone + DEADLOCK_COST + chain.length : 0;
            continue;
        }
        if (!may_force && may_undo && retry(&allowance, machine))
            continue;
        if (!may_force)
            return false;
        deadlock_force(machine, &chain);
        forced = true;
    }
    return !forced;
}

/* A hash of which events have run and what memory holds, kept for each place on the trail. */
static uint64_t state_of(const struct machine *machine, GArray *states)
{
    const struct web *web = machine->web;

    while (states->len <= machine->trail.count) {
        uint32_t event = machine->trail.at[states->len - 1];
        uint64_t state = g_array_index(states, uint64_t, states->len - 1) ^ scramble(event);

        for (uint32_t n = web->first_node[event]; n < web->first_node[event + 1]; n++) {
            uint32_t writes[] = { n, machine->displaced[n] };

            for (size_t i = 0; node_is(&web->nodes[n], ALL_WRITES) && i < G_N_ELEMENTS(writes);
                 i++) {
                struct slice groups = table_get(&machine->groups_of, writes[i]);
                state ^= groups.count ? scramble(pair_key(1, groups.at[0])) : 0;
            }
        }
        g_array_append_val(states, state);
    }
    return g_array_index(states, uint64_t, machine->trail.count);
}

static bool run_exhaustively(struct machine *machine)
{
    g_autoptr(GArray) states = g_array_set_size(g_array_new(FALSE, TRUE, sizeof(uint64_t)), 1);
    g_auto(scoped_list) choices = { 0 };
    struct index_map tried = { 0 };
    struct allowance allowance = { 0 };

    while (!is_finished(machine) && may_waste(&allowance, machine) &&
           tried.count < MOST_STATES + machine->trail.count) {
        if (machine_run_safe(machine))
            continue;
        uint64_t state = state_of(machine, states);
        uint32_t event = likeliest(machine, &tried, state);
        if (event != NO_EVENT) {
            *index_map_entry(&tried, state + machine_lane_of(machine, event)) = 0;
            list_push(&choices, machine->trail.count);
            machine_run(machine, event);
        } else if (choices.count) {
            allowance.wasted +=
                machine->trail.count - list_last(&choices) + machine->lane_count / 4;
            machine_undo_to(machine, list_pop(&choices));
            g_array_set_size(states, machine->trail.count + 1);
        } else {
            break;
        }
    }
    index_map_clear(&tried);
    return is_finished(machine);
}

/* The store that a load took from its thread's buffer, or NO_EVENT. */
static uint32_t forwarded_from(const struct machine *machine, uint32_t event)
{
    const struct web *web = machine->web;

    for (uint32_t n = web->first_node[event]; n < web->first_node[event + 1]; n++) {
        if (machine->stores[event] || !node_is(&web->nodes[n], ALL_READS))
            continue;
        uint32_t store = web->nodes[machine->displaced[n]].event;
        if (store != NO_EVENT && machine->stamp[store] > machine->stamp[event])
            return store;
    }
    return NO_EVENT;
}

/* A forwarded load goes after its store, so that each load follows the store that it read. */
static void write_order(const struct machine *machine, uint32_t *order)
{
    struct table forwarded = { 0 };
    uint32_t count = 0;

    for (size_t i = 0; i < machine->trail.count; i++) {
        uint32_t store = forwarded_from(machine, machine->trail.at[i]);

        if (store != NO_EVENT)
            table_add(&forwarded, store, machine->trail.at[i]);
    }
    table_seal(&forwarded, machine->web->event_count);
    for (size_t i = 0; i < machine->trail.count; i++) {
        struct slice loads = table_get(&forwarded, machine->trail.at[i]);

        if (forwarded_from(machine, machine->trail.at[i]) == NO_EVENT)
            order[count++] = machine->trail.at[i];
        for (uint32_t load = 0; load < loads.count; load++)
            order[count++] = loads.at[load];
    }
    table_clear(&forwarded);
}

static bool run_as_written(struct machine *machine)
{
    for (uint32_t event = 0; event < machine->web->event_count && machine_can_run(machine, event);
         event++)
        machine_run(machine, event);
    return is_finished(machine);
}

static bool run_learning(struct machine *machine)
{
    return run_on_demand(machine, false);
}

/* Supposes that the lines stand as the events were issued, so that only the moments at which
 * stores left their buffers are open. */
static bool run_as_issued(struct machine *machine)
{
    g_autofree uint32_t *turn = indices_new(machine->web->event_count, NO_EVENT);

    for (uint32_t event = 0; event < machine->web->event_count; event++)
        turn[event + 1] = machine->web->events[event].kind == EVENT_STORE ? turn[event] : event;
    machine->turn = turn;
    bool finished = run_exhaustively(machine);
    machine->turn = NULL;
    return finished;
}

static bool values_repeat(const struct puzzle *puzzle)
{
    for (uint32_t group = 0; group < puzzle->options.key_count; group++)
        if (table_get(&puzzle->options, group).count > 1)
            return true;
    return false;
}

static bool attempt(struct machine *machine, bool (*run)(struct machine *))
{
    bool finished = run(machine);

    if (!finished)
        machine_restart(machine, 0);
    return finished;
}

static bool search(struct machine *machine)
{
    return attempt(machine, run_learning) ||
           (values_repeat(machine->puzzle) && attempt(machine, run_exhaustively));
}

static bool schedule_text(struct machine *machine)
{
    const struct puzzle *puzzle = machine->puzzle;

    if (attempt(machine, run_as_written) || search(machine))
        return true;
    machine_clear(machine);
    machine_init(machine, puzzle, true);
    if (!(values_repeat(puzzle) && attempt(machine, run_as_issued)) && !search(machine))
        run_on_demand(machine, true);
    return false;
}

bool schedule_events(const struct puzzle *puzzle, uint32_t *order)
{
    struct machine machine;

    machine_init(&machine, puzzle, false);
    bool sequential = puzzle->not_before ? run_on_demand(&machine, true) : schedule_text(&machine);
    write_order(&machine, order);
    machine_clear(&machine);
    return sequential;
}
