/* One recording shows only the patterns that its schedule happened to make. Scouts are further
 * recordings under shuffled schedules; what is new in them gets its trials too. */
#pragma once

#include "replay/force/search.h"

/* A scout in which something was confirmed; all NULL if there is none. */
struct scouted {
    GBytes *bytes;
    struct trace *trace;
    struct analysis *analysis;
    GArray *inquiries;
};

/* Runs the program in order, to learn its usual output; fails if it has none. */
bool scout_baseline(struct search *search, GError **error);

/* Starts no run after the time `until`. */
bool scout_for_findings(struct search *search, const struct analysis_options *options,
                        uint64_t until, struct scouted *found, GError **error);
void scouted_clear(struct scouted *scouted);
