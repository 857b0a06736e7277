/* Collects what one model observes in a trace, one finding for each pattern. */
#pragma once

#include "replay/finding/finding.h"
#include "replay/graph/graph.h"

struct observer {
    const struct graph *graph;
    enum model model;
    GPtrArray *findings;
    GHashTable *patterns; /* GBytes to struct tally */
    unsigned added;       /* how many of them this model has met */
    guint first_new;
};

void observer_init(struct observer *observer, const struct graph *graph, enum model model,
                   GPtrArray *findings);
/* Leaves the new findings in the order of the trace. */
void observer_clear(struct observer *observer);

/* Whether further patterns would still be listed. */
bool observer_has_room(const struct observer *observer);

/* Takes the cycle over. `by_cases` says that it is only one of several that could be meant. */
void observe_cycle(struct observer *observer, struct cycle *cycle, bool by_cases);

/* A finding of another kind, about these events. Returns it if it is new, for the caller to put
 * into words. */
struct finding *observe_events(struct observer *observer, enum finding_kind kind,
                               const uint32_t *events, size_t count);
