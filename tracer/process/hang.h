/* Tells when every thread of a program sleeps without a time-out, and whether that is for good. */
#pragma once

#include "tracer/process/supervisor.h"

enum hang {
    HANG_NONE,
    HANG_ASLEEP,   /* for some time now, but something could still wake it */
    HANG_DEADLOCK, /* nothing within the program can */
};

/* All zero to begin with. */
struct hang_watch {
    uint64_t fingerprint; /* of the last look at which all slept, or 0 */
    uint64_t asleep_since;
    uint64_t timer_due; /* no deadlock before a timer that was found has run out */
};

/* Takes one look. An answer needs two in a row between which no thread ran. */
enum hang hang_look(struct hang_watch *watch, const struct supervisor *supervisor);
