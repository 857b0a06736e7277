/* What changes if two conflicting accesses take effect the other way round. */
#pragma once

#include "replay/graph/graph.h"

enum flip_kind {
    FLIP_STALE_LOAD, /* `later` reads what `earlier` overwrote */
    FLIP_LATE_LOAD,  /* `earlier` reads what `later` stores */
    FLIP_LATE_STORE, /* `earlier` overwrites `later` */
};

struct flip {
    enum flip_kind kind;
    uint32_t earlier, later;
    uint32_t load; /* whose value changes; NO_EVENT for a late store */
    bool values_known;
    uint64_t usual, reordered; /* what it reads without the flip, and with it */
};

/* False if the flip would change no value, or the recording does not bear out the order. */
bool flip_describe(const struct graph *graph, uint32_t earlier, uint32_t later, struct flip *flip);
