/* Tries to confirm the findings of an analysis within a time budget. */
#pragma once

#include "replay/analysis.h"
#include "replay/force/experiment.h"
#include "replay/force/volley.h"

/* A long run meets most interleavings by itself. A short one has only one each time, so it gets
 * more trials, which are cheap. */
enum { FEW_EVENTS = 200 };

/* What the trials of one finding have shown. */
struct inquiry {
    const struct finding *finding;
    GArray *targets; /* struct target */
    void *signature;
    unsigned trials, passed;
    unsigned reorderings_passed; /* more than the runs, since a volley makes many */
    bool volley_failed;
    struct lead lead;
    const struct target *lead_target; /* NULL unless a lead is being followed */
    unsigned lead_trials;
    unsigned persistence;        /* what the usual numbers of trials are multiplied by */
    struct experiment confirmed; /* if its result says so */
};

struct search_progress {
    unsigned finding, runs, confirmed;
    double seconds;
};

struct search {
    struct lab *lab;
    uint64_t began, deadline;
    void (*progress)(void *context, struct search_progress progress);
    void *context;

    unsigned confirmed;
    struct experiment in_order; /* a failure that needed no reordering, if its result says so */
    GHashTable *tried;          /* how many trials each cycle has had, by its signature */
};

void search_init(struct search *search, struct lab *lab, uint64_t budget);
void search_clear(struct search *search);
void search_report_progress(const struct search *search, unsigned finding);

/* An array of struct inquiry, for the findings that can be forced and, in a long trace, that the
 * search has not met in another; or for finding `only`, if that is not 0. */
GArray *search_inquiries(struct search *search, const struct analysis *analysis, unsigned only);

/* Gives each inquiry trials in turn, until it is settled or the time is `until`. */
bool search_pursue(struct search *search, GArray *inquiries, uint64_t until, GError **error);

/* Whether a prediction of a long run is still open, and so deserves some of the scouts' time. */
bool search_is_worth_resuming(const GArray *inquiries);
