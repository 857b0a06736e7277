/* A finding as the timeline draws it: which events stand out, and the lines between them. */
#pragma once

#include "tui/data/study.h"

enum link_kind {
    LINK_ORDERED,   /* two accesses of a thread that keep their order */
    LINK_UNORDERED, /* two that may not */
    LINK_SEEN,      /* from a store to the load that read it */
    LINK_UNSEEN,    /* from a store to a load that got an older value */
    LINK_OVERWRITTEN,
    LINK_RACE,
};

struct link {
    uint32_t from, to;
    enum link_kind kind;
};

struct focus {
    GArray *members; /* uint32_t: positions, ascending */
    GArray *links;
    uint32_t culprit; /* the event that shows the problem best */
    /* The load whose value is drawn as it could be, not as it was recorded. */
    struct changed_value changed;
    bool changed_to_unknown; /* to an older value, which the trace does not hold */
    struct supposed_read supposed;
    bool forced; /* the scene is the finding's forced run, and is followed to its end */
};

struct focus *focus_on_finding(const struct scene *scene, const struct finding *finding);
struct focus *focus_on_forced_run(const struct forced_run *run,
                                  const struct listed_finding *listed);
void focus_free(struct focus *focus);

static inline uint32_t focus_member(const struct focus *focus, guint index)
{
    return g_array_index(focus->members, uint32_t, index);
}

/* Where the cursor starts: just below a missing barrier, so that one can be tried there. */
uint32_t focus_starting_point(const struct focus *focus);

bool focus_holds(const struct focus *focus, uint32_t position);

/* The first link of that kind that ends at `event`, or NULL. */
const struct link *focus_link_to(const struct focus *focus, uint32_t event, enum link_kind kind);

/* Whether the program-order edge from step `index` of a finding's own cycle lacks a barrier. */
bool finding_step_unordered(const struct finding *finding, guint index);
