/* Vector clocks for C11's happens-before, with stand-alone fences. An entry is one more than the
 * index of the last event known of that thread.
 *
 * A race must never be claimed on a guess, so whatever a recording leaves in doubt counts as
 * order: a load whose store is not certain acquires everything that had begun by then. */
#pragma once

#include "replay/graph/graph.h"
#include "replay/model/engine/list.h"
#include "trace/index_map.h"

struct race_clocks {
    const struct graph *graph;
    const uint32_t *source;
    bool kernel;    /* a release also passes on what relaxed loads have seen */
    uint32_t width; /* threads beyond a limit share entries, which only adds order */

    /* By thread: what it knows; what an acquire fence would add; what its last release fence
     * released. */
    uint32_t *known, *seen, *fenced;
    bool *has_fenced;
    bool *informal;   /* it has loaded by volatile or assembly, which rely on dependencies */
    uint32_t *latest; /* by thread: its last event so far, or NO_EVENT */

    struct list pool;         /* the clocks that stores and objects carry */
    struct list carriers;     /* by span in a recording, by store in a text trace: place in pool */
    struct index_map objects; /* the same, by synchronisation object */
    struct index_map heads;   /* text: thread and span to its last release there */
    struct index_map joined;  /* the exits that some thread joins */
};

void race_clocks_init(struct race_clocks *clocks, const struct graph *graph, const uint32_t *source,
                      bool kernel);
void race_clocks_clear(struct race_clocks *clocks);

/* An event takes in what it acquires, is then checked, and then gives out what it releases.
 * `span` is its first. */
void race_clocks_acquire(struct race_clocks *clocks, uint32_t event, uint32_t span);
void race_clocks_release(struct race_clocks *clocks, uint32_t event, uint32_t span);

/* A span's memory begins a new life. */
void race_clocks_forget(struct race_clocks *clocks, uint32_t span);

/* Whether the event's thread is judged by what hardware guarantees to volatile accesses, and not by
 * C11, of which a recorded program's volatile accesses are no part. */
bool race_clocks_informal(const struct race_clocks *clocks, uint32_t event);

/* Whether `earlier` happens before `event`, the one being checked. */
bool race_clocks_order(struct race_clocks *clocks, uint32_t earlier, uint32_t event);
