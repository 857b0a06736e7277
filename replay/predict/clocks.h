/* Vector clocks that many memory cells share. An entry is one more than the rank of the last
 * known event of a lane, or 0. */
#pragma once

#include <glib.h>
#include <stdint.h>

/* A handle on a frozen clock; 0 is the clock that knows nothing. */
typedef uint32_t frozen_clock;

struct clocks {
    uint32_t width;
    GArray *words; /* per clock: its reference count (or the next free clock), then its entries */
    frozen_clock first_free;
};

void clocks_init(struct clocks *clocks, uint32_t width);
void clocks_clear(struct clocks *clocks);

/* A copy of `entries` with one reference. Earlier results of clock_entries become invalid. */
frozen_clock clock_freeze(struct clocks *clocks, const uint32_t *entries);

static inline uint32_t *clock_entries(const struct clocks *clocks, frozen_clock clock)
{
    return &g_array_index(clocks->words, uint32_t, (size_t)clock * (clocks->width + 1) + 1);
}

static inline frozen_clock clock_hold(struct clocks *clocks, frozen_clock clock)
{
    if (clock)
        clock_entries(clocks, clock)[-1]++;
    return clock;
}

static inline void clock_drop(struct clocks *clocks, frozen_clock clock)
{
    uint32_t *references = clock_entries(clocks, clock) - 1;

    if (clock && --*references == 0) {
        *references = clocks->first_free;
        clocks->first_free = clock;
    }
}

static inline void clock_join(const struct clocks *clocks, uint32_t *into, const uint32_t *from)
{
    for (uint32_t lane = 0, width = clocks->width; lane < width; lane++)
        into[lane] = MAX(into[lane], from[lane]);
}
