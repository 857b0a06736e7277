/* What a thread did after one of its loads, which tells what the value was for. */
#pragma once

#include "replay/graph/graph.h"
#include "replay/predict/sharing.h"

enum sequel {
    SEQUEL_PROCEEDED, /* acted on the value */
    SEQUEL_LOOPED,    /* loaded the place again, having changed nothing that others can see */
    SEQUEL_RECHECKED, /* loaded it again behind a barrier, or handed it to a compare-and-swap */
    SEQUEL_SLEPT,     /* went to sleep on something else */
};

struct sequels {
    const struct trace *trace;
    const struct sharing *sharing;
    /* By site: the first site with the same place in the source, since compilers copy loops. */
    uint32_t *position;
    bool *listens; /* by site: the load is atomic, or saw another thread change the place */
};

void sequels_init(struct sequels *sequels, const struct graph *graph,
                  const struct sharing *sharing);
void sequels_clear(struct sequels *sequels);

/* NO_SITE for an event that has no site. */
uint32_t sequels_position(const struct sequels *sequels, uint32_t event);
enum sequel sequel_of(const struct sequels *sequels, uint32_t load);

/* Whether the thread went on to sleep on the futex that it had loaded. */
bool load_led_to_futex_wait(const struct sequels *sequels, uint32_t load);

/* The earlier load of a sequence counter that `closing` is compared with, or NO_EVENT. */
uint32_t opening_load(const struct sequels *sequels, uint32_t closing);

/* The closing load of a sequence counter whose two loads `load` lies between, or NO_EVENT. */
uint32_t closing_load_after(const struct sequels *sequels, uint32_t load);

/* The same load in the last turn of its loop, or NO_EVENT. */
uint32_t load_in_turn_before(const struct sequels *sequels, uint32_t load);

/* The load ends one more turn of a loop in which no other load saw anything new, and the turn
 * before read `value`. */
bool load_spun_on(const struct sequels *sequels, uint32_t load, uint64_t value);
