/* Follows what a machine's lanes wait for, and gets them going again when they wait in a ring. */
#pragma once

#include "replay/graph/machine.h"

/* The head of a lane (`choice.second`), what it waits for, and the choice that made it wait. */
struct stall {
    struct wait wait;
    struct precedence choice;
};

/* Both arrays have room for every lane. */
struct chain {
    struct stall *stalls;
    uint32_t *place; /* by lane */
    uint32_t length;
    uint32_t ring; /* the stalls from this one on wait for each other, or for nobody */
};

/* Follows the waits from the oldest event to one that can run. NO_EVENT if they form a ring; and
 * with an empty chain if a read could wait for any of several writes and `may_guess` is false. */
uint32_t chain_follow(struct chain *chain, const struct machine *machine, bool may_guess);

/* Takes back the latest choice that the ring rests on and bans it, or else drops a ban of the
 * ring. Returns how many events that took back (1 for a drop); 0 if it can do neither. */
uint32_t deadlock_resolve(struct machine *machine, const struct chain *chain, bool may_undo);

/* Runs one event of the ring against program order, or at worst against its value. */
void deadlock_force(struct machine *machine, const struct chain *chain);
