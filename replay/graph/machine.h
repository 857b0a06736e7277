/* A machine that runs a trace's events again, in search of an order that gives each read its
 * value. Each thread has a lane of loads and a lane of stores: with store buffers a load need not
 * wait for earlier stores, and without them it must. Steps can be taken back. */
#pragma once

#include "replay/graph/puzzle.h"

#define NOT_RUN UINT32_MAX

enum { LIVE_BANS = 64 }; /* an event's older bans are forgotten */

/* `first` ran while `second` had not. */
struct precedence {
    uint32_t first, second;
};

/* Learnt from a deadlock: the event may not run before `until`, while all its reasons hold. */
struct ban {
    uint32_t until, next;
    uint32_t first_reason, reason_count;
    bool dropped;
};

struct machine {
    const struct puzzle *puzzle;
    const struct web *web;
    uint32_t lane_count;
    uint32_t *head; /* by lane: its first event that has not run */

    /* By event. */
    uint8_t *stores; /* whether it is in the thread's lane of stores */
    uint32_t *next_in_lane;
    uint32_t *prerequisite; /* in the thread's other lane */
    uint32_t *priority;     /* its place in `agenda` */
    uint32_t *stamp;        /* its place on the trail, or NOT_RUN */
    uint32_t *first_ban;
    uint32_t *turn; /* if not NULL: an event of any thread that must run first, or NO_EVENT */
    bool *forced;   /* it has been run against an obstacle, which no ban would stop */

    uint32_t *current;                     /* by cell: the write that it holds */
    uint32_t *displaced;                   /* by node: what a write overwrote, or what a read saw */
    struct table groups_of;                /* by write */
    struct table readers;                  /* by group, each thread's together and in order */
    uint32_t *readers_left, *writers_left; /* by group */
    uint32_t *lost_to;                     /* by group: the event that last overwrote an option */

    struct list trail; /* the events that have run */
    uint32_t *agenda;  /* all events, in the order in which they seem to have happened */
    uint32_t done;     /* how many at the start of the agenda have run */
    GArray *bans, *reasons;
    struct list banned; /* by ban: its event */
    unsigned restarts;
};

enum obstacle {
    OBSTACLE_NONE,
    OBSTACLE_ORDER,   /* `event` of the same thread must run first */
    OBSTACLE_TIME,    /* `event` surely happened first */
    OBSTACLE_BAN,     /* ban number `detail` */
    OBSTACLE_VALUE,   /* read `node` does not find its value */
    OBSTACLE_READERS, /* write `node` would destroy what group `detail` has yet to read */
};

struct wait {
    enum obstacle obstacle;
    uint32_t event, node, detail;
};

void machine_init(struct machine *machine, const struct puzzle *puzzle, bool store_buffers);
void machine_clear(struct machine *machine);

/* What keeps an event from running, apart from the events before it in its lane. */
struct wait machine_obstacle(const struct machine *machine, uint32_t event);
/* The same, minding values alone. */
struct wait machine_value_obstacle(const struct machine *machine, uint32_t event);

/* Whether it would overwrite a value that some read has yet to find. */
bool machine_deprives(const struct machine *machine, uint32_t event);

/* Runs each lane's events for as long as that is safe. Returns whether there were any. */
bool machine_run_safe(struct machine *machine);

void machine_run(struct machine *machine, uint32_t event);
void machine_undo_to(struct machine *machine, uint32_t stamp);

/* Takes back the steps from `stamp` on, and forgets every ban. */
void machine_restart(struct machine *machine, uint32_t stamp);

static inline bool machine_has_run(const struct machine *machine, uint32_t event)
{
    return event == NO_EVENT || machine->stamp[event] != NOT_RUN;
}

/* The first event of the agenda that has not run, or NO_EVENT. */
static inline uint32_t machine_oldest(const struct machine *machine)
{
    return machine->agenda[machine->done];
}

static inline bool machine_can_run(const struct machine *machine, uint32_t event)
{
    return event != NO_EVENT && !machine_obstacle(machine, event).obstacle;
}

static inline uint32_t machine_lane_of(const struct machine *machine, uint32_t event)
{
    return machine->web->events[event].thread * 2 + machine->stores[event];
}
