/* Turns a finding into plans for the agent. */
#pragma once

#include "replay/finding/finding.h"
#include "tracer/inline/settings.h"

/* Changes to memory for which a run stays one thread at a time after its reordering. */
enum { USUAL_HORIZON = 600 };

/* One pair of a finding, as the agent needs it. */
struct target {
    /* Where a finding blames several pairs, forcing one proves it only if that meets this place in
     * the other thread: elsewhere it would prove another finding. NULL if any place will do. */
    char *partner;
    struct plan base;
    GArray *sites;        /* struct site_name; the names are the trace's */
    uint32_t occurrences; /* of the first access, in the recording */
    bool may_hold_later_stores;
};

/* False if the pair has no sites to steer by. */
bool target_init(struct target *target, const struct trace *trace, const struct finding *finding,
                 const struct pair *pair);
void target_clear(struct target *target);

/* The plan for the target's `number`-th trial: always the same, and the likeliest first. */
struct plan target_plan(const struct target *target, unsigned number);

/* A plan that only shuffles the schedule. */
struct plan schedule_plan(unsigned number);

struct site_name site_name_of(const struct trace *trace, const struct site *site);
