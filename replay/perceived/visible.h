/* Which values a thread could get if it loaded a location at some point of the trace. The model
 * decides: a load of each recent value is added to the last few events, and judged. */
#pragma once

#include "replay/perceived/history.h"

enum { MOST_VISIBLE = 4 };

struct moment {
    const struct history *history;
    struct execution recent; /* ranks are even, which leaves room for the added load */
    enum model model;
    bool forbidden; /* already by the recent events, so that the model says nothing more */
};

struct visible_value {
    uint64_t value;
    uint32_t access; /* that stored or loaded it, to name it by */
};

/* The moment just after the event at `position` of the interleaving. */
void moment_init(struct moment *moment, const struct history *history, uint32_t position,
                 enum model model);
void moment_clear(struct moment *moment);

/* The values of the location of `access`, one of the recent events, newest first. */
size_t moment_visible_values(const struct moment *moment, uint32_t thread, uint32_t access,
                             struct visible_value out[MOST_VISIBLE]);
