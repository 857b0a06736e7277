/* Records for `view --pid` in a process of its own. The recording then goes on while the viewer is
 * suspended or runs an editor, and its trace is completed however the viewer ends. */
#pragma once

#include "tracer/record.h"
#include "tui/tui.h"

struct live_recording {
    struct live_source source;
    pid_t recorder;
    int line; /* to the recorder, which stops when this closes */
};

/* Returns once the trace file can be read. On failure it has printed why. Call it while this
 * process has one thread. */
bool live_start(struct live_recording *live, struct record_options *options);

/* Detaches, prints what `record` would, and returns its exit status. */
int live_finish(struct live_recording *live);
