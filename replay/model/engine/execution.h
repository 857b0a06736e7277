/* What the engine judges, and what it answers. */
#pragma once

#include "trace/trace.h"

enum verdict { VERDICT_ALLOWED, VERDICT_FORBIDDEN, VERDICT_UNKNOWN };

/* Events of any kind, each thread's in program order, and one order of them all that settles
 * who saw what: a load reads, byte by byte, the store with the highest rank below its own (or
 * the initial value), and stores and synchronisation on one object happen in order of rank.
 * Values are not looked at. Ranks are distinct, but need not be dense. */
struct execution {
    struct event *events;
    uint32_t *rank;
    uint32_t *origin; /* each event's index in its trace, or NO_EVENT for one that was added */
    uint32_t count;
    struct dependency *dependencies; /* by event, in this execution's indices */
    size_t dependency_count;
    /* Tells a recording from text, and devices from CPUs. NULL stands for text with no device. */
    const struct trace *trace;
};

enum edge {
    EDGE_PO, /* program order */
    EDGE_RF, /* the next step reads this store, or acquires what this step released */
    EDGE_CO, /* the next step overwrites this store */
    EDGE_FR, /* the next step overwrites what this load read */
};

struct cycle_step {
    uint32_t event;
    uint8_t edge;     /* to the next step; from the last step, to the first */
    uint32_t barrier; /* the event that orders an EDGE_PO, or NO_EVENT */
    const char *why;  /* what orders it, in a few static words; NULL if nothing does */
};

struct cycle {
    GArray *steps;    /* struct cycle_step; NULL in an empty cycle */
    const char *rule; /* the name of the model's rule that it breaks */
};

/* The rules on single locations, which all models share. */
#define COHERENCE_RULE   "coherence"
#define ATOMICITY_RULE   "atomicity"
#define SINGLE_COPY_RULE "single-copy atomicity"
