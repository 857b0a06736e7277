/* Gets a machine going again when no lane can move. */
#pragma once

#include "replay/graph/machine.h"

/* Finds lanes that wait for each other in a ring, takes back the latest choice that the ring
 * rests on, and bans it. Returns how many events it took back. If there is no such choice, or
 * `may_undo` is false, it returns 0 and leaves the events that the ring waits for in `awaited`. */
uint32_t deadlock_resolve(struct machine *machine, bool may_undo, struct list *awaited);

/* Runs one event against program order, or at worst against its value. */
void deadlock_force(struct machine *machine, const struct list *awaited);
