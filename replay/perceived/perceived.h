/* The order in which stores became visible to each thread or CPU, within a window of events.
 *
 * A trace does not hold that order; it holds loads. A load that returned a store's value proves
 * that the store had arrived, and one that returned an older value proves that it had not. Those
 * bounds are kept as facts. Between them a store is put at a likely place, which is only one
 * possible order. Crossings and disagreements are marked from the bounds alone. */
#pragma once

#include "replay/perceived/history.h"

enum observer_kind { OBSERVE_THREADS, OBSERVE_CPUS };

enum perceived_mark {
    MARK_NONE,
    MARK_CROSSING,     /* two stores of one writer arrived against the order of their commit */
    MARK_DISAGREEMENT, /* another observer saw two stores the other way round */
};

/* One of the observer's own events, or the arrival of another's store. */
struct perceived_step {
    uint32_t event;
    bool arrival;

    /* Of an arrival: the observer's own accesses that prove it had not yet come, and that it had.
     * NO_EVENT where the values do not tell. */
    uint32_t after, by;
    bool read;        /* `by` returned this store's value, not a newer one */
    uint32_t follows; /* the nearest store that is proved to have been seen first, or NO_EVENT */

    /* Of a store: it was seen on the other side of `partner`. */
    uint8_t mark;
    bool overtaken; /* `partner` was seen first */
    uint32_t partner;
    uint32_t dissenter; /* of a disagreement: the other observer */
};

struct perceived_order {
    uint32_t observer; /* a thread's index or a CPU's number */
    GArray *steps;     /* struct perceived_step */
};

/* `observer` saw `first` before `second`; their writer, or `other`, has them the other way. */
struct perceived_conflict {
    uint8_t mark;
    uint32_t observer, other;
    uint32_t first, second;
};

struct perception {
    GArray *events;    /* uint32_t: the window, in the order of the history's interleaving */
    GArray *orders;    /* struct perceived_order, by observer */
    GArray *conflicts; /* struct perceived_conflict */
};

/* A load that is to read another store than it did, for an outcome that is only predicted. */
struct supposed_read {
    uint32_t load, store;
};

struct perceived_window {
    const uint32_t *events; /* in any order; the stores that their loads saw or missed are added */
    size_t count;
    enum observer_kind observers;
    const struct supposed_read *supposed; /* or NULL */
};

/* The time grows with the square of the window's size. */
struct perception *perception_build(const struct history *history,
                                    const struct perceived_window *window);

/* The same for `count` neighbours in the interleaving, from position `first` on. */
struct perception *perception_of_span(const struct history *history, uint32_t first, uint32_t count,
                                      enum observer_kind observers);
void perception_free(struct perception *perception);

/* The first position from `from` on where the graph's order leaves program order, or NO_EVENT.
 * Away from such places all observers see one order. */
uint32_t perceived_next_anomaly(const struct history *history, uint32_t from);

static inline uint32_t observer_of(const struct event *event, enum observer_kind kind)
{
    return kind == OBSERVE_CPUS ? event->cpu : event->thread;
}

static inline bool perceived_step_proved(const struct perceived_step *step)
{
    return !step->arrival || step->after != NO_EVENT || step->by != NO_EVENT;
}

/* Printable text, which the caller frees: "poller" or "CPU 1"; "flag = 1"; a whole sentence. */
char *observer_name(const struct trace *trace, enum observer_kind kind, uint32_t observer);
char *perceived_store_text(const struct trace *trace, uint32_t store);
char *perceived_conflict_text(const struct trace *trace, enum observer_kind kind,
                              const struct perceived_conflict *conflict);
