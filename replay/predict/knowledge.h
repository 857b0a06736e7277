/* What each thread knows of the others as a recording unfolds. It has `seen` whatever reached it
 * by any chain of communication, which is all that sequential consistency asks. It is only
 * `assured` of what came by release and acquire, which every model honours. */
#pragma once

#include "replay/predict/clocks.h"
#include "trace/trace.h"

/* The communication by which a thread came to have seen more of another lane. */
struct bridge {
    uint32_t reach; /* the clock entry that it brought */
    uint32_t leave, enter;
};

enum { BRIDGES_KEPT = 4 };

/* A thread's clocks. A lane passes to a new thread when there are too many for one each. */
struct lane {
    uint32_t index;
    uint32_t *seen, *assured;
    uint32_t *on_acquire_fence;             /* what an acquire fence would add to `assured` */
    frozen_clock seen_frozen;               /* 0 when out of date */
    frozen_clock released;                  /* `assured` at the last release fence */
    struct bridge (*bridges)[BRIDGES_KEPT]; /* by the other lane, oldest first */
};

struct knowledge {
    struct clocks clocks;
    struct lane *lanes;
    uint16_t *lane_of_thread;
};

/* Where an access or a release leaves its thread's knowledge for others to pick up. */
struct imprint {
    uint32_t event, time; /* `time` is its rank + 1 */
    frozen_clock seen, released;
    uint16_t lane;
};

void knowledge_init(struct knowledge *knowledge, const struct trace *trace);
void knowledge_clear(struct knowledge *knowledge);

struct imprint imprint_make(struct knowledge *knowledge, struct lane *lane, uint32_t event,
                            uint32_t time);
void imprint_clear(struct knowledge *knowledge, struct imprint *imprint);

/* The lane's event `enter` follows the imprint's event. */
void lane_see(struct knowledge *knowledge, struct lane *lane, const struct imprint *imprint,
              uint32_t enter);
void lane_acquire(struct knowledge *knowledge, struct lane *lane, frozen_clock released,
                  bool at_once);

/* What the lane is assured of at `time`, together with `also`. */
frozen_clock lane_release(struct knowledge *knowledge, struct lane *lane, uint32_t time,
                          frozen_clock also);
void lane_pass_fence(struct knowledge *knowledge, struct lane *lane, enum fence fence,
                     uint32_t time);

/* The first remembered bridge by which the lane saw `time` of the `other` lane. */
const struct bridge *lane_bridge_to(const struct lane *lane, uint32_t other, uint32_t time);
