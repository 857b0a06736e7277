#include "replay/graph/schedule.h"

#include "replay/graph/deadlock.h"

/* How many events may be taken back: so many at first, and so many more for each that has run.
 * A deadlock counts for a few events too. */
enum { UNDO_AT_FIRST = 200000, UNDO_PER_EVENT = 60, DEADLOCK_COST = 4 };

static bool can_run(const struct machine *machine, uint32_t event)
{
    return event != NO_EVENT && !machine_obstacle(machine, event).obstacle;
}

/* Runs all that is safe, or else the likeliest event that can run. False if there is none. */
static bool advance(struct machine *machine)
{
    size_t before = machine->trail.count;
    uint32_t best = NO_EVENT;

    /* A recording is mostly in order already. */
    if (machine->puzzle->not_before && can_run(machine, machine->oldest)) {
        machine_run(machine, machine->oldest);
        return true;
    }
    for (uint32_t lane = 0; lane < machine->lane_count; lane++) {
        for (uint32_t event; can_run(machine, event = machine->head[lane]);) {
            if (machine->puzzle->not_before || !machine_is_safe(machine, event)) {
                if (best == NO_EVENT || machine->priority[event] < machine->priority[best])
                    best = event;
                break;
            }
            machine_run(machine, event);
        }
    }
    if (machine->trail.count == before && best != NO_EVENT)
        machine_run(machine, best);
    return machine->trail.count > before;
}

/* Returns whether it got to the end without forcing anything. */
static bool run_machine(struct machine *machine, bool may_force)
{
    g_auto(scoped_list) awaited = { 0 };
    uint64_t spent = 0, furthest = 0;
    bool forced = false;

    while (machine->trail.count < machine->web->event_count) {
        if (advance(machine))
            continue;
        furthest = MAX(furthest, machine->trail.count);
        bool may_undo = spent < UNDO_AT_FIRST + furthest * UNDO_PER_EVENT;
        uint32_t undone = deadlock_resolve(machine, may_undo, &awaited);
        if (undone) {
            spent += undone + DEADLOCK_COST;
            continue;
        }
        if (!may_force)
            return false;
        deadlock_force(machine, &awaited);
        forced = true;
    }
    return !forced;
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

static bool runs_as_written(struct machine *machine)
{
    while (machine->oldest < machine->web->event_count && can_run(machine, machine->oldest))
        machine_run(machine, machine->oldest);
    if (machine->oldest == machine->web->event_count)
        return true;
    machine_undo_to(machine, 0);
    return false;
}

bool schedule_events(const struct puzzle *puzzle, uint32_t *order)
{
    bool recorded = puzzle->not_before;
    struct machine machine;

    machine_init(&machine, puzzle, false);
    bool sequential = (!recorded && runs_as_written(&machine)) || run_machine(&machine, recorded);
    if (!sequential && !recorded) {
        machine_clear(&machine);
        machine_init(&machine, puzzle, true);
        run_machine(&machine, true);
    }
    write_order(&machine, order);
    machine_clear(&machine);
    return sequential;
}
