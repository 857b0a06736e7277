/* The memory models, and their verdict on an execution in which nothing is left to choose. */
#pragma once

#include "trace/trace.h"

enum model { MODEL_SC, MODEL_TSO, MODEL_ARM64, MODEL_LKMM, MODEL_C11, MODEL_ALPHA, MODEL_COUNT };

typedef unsigned model_set;
#define MODEL_BIT(model) (1U << (model))
#define ALL_MODELS       (MODEL_BIT(MODEL_COUNT) - 1)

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

const char *model_name(enum model model);
const char *verdict_name(enum verdict verdict);

/* Reads a list such as "tso,arm64". */
bool model_set_parse(const char *list, model_set *models, GError **error);

/* If forbidden and `why` is not NULL, that gets a shortest cycle in the execution's indices. */
enum verdict model_judge(enum model model, const struct execution *execution, struct cycle *why);

/* "SB", "MP", "IRIW", ...; `events` is what the steps index. The caller frees it. */
char *cycle_shape(const struct cycle *cycle, const struct event *events);
void cycle_clear(struct cycle *cycle);
void execution_clear(struct execution *execution);
