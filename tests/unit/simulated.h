/* A machine with store buffers that runs random programs and writes down what happened. It shares
 * no code with the models, so it is a second opinion on them. */
#pragma once

#include <glib.h>
#include <stdbool.h>

struct simulation {
    guint32 seed;
    unsigned events, threads, locations;
    unsigned values;  /* how many different ones are stored; 0 for a new one each time */
    bool buffers;     /* without them it is sequentially consistent */
    bool grouped;     /* the lines are sorted by thread */
    bool traps;       /* write a recording: each event has the time of its thread's next trap */
    unsigned mishaps; /* in a recording, the percentage of accesses that are unsure or unseen */
};

/* A text trace, which the caller frees. */
char *simulate(const struct simulation *simulation);
