#include "replay/predict/clocks.h"

void clocks_init(struct clocks *clocks, uint32_t width)
{
    *clocks = (struct clocks){ .width = width };
    clocks->words = g_array_new(FALSE, TRUE, sizeof(uint32_t));
    g_array_set_size(clocks->words, width + 1);
}

void clocks_clear(struct clocks *clocks)
{
    g_array_unref(clocks->words);
}

frozen_clock clock_freeze(struct clocks *clocks, const uint32_t *entries)
{
    frozen_clock clock = clocks->first_free;

    if (clock) {
        clocks->first_free = clock_entries(clocks, clock)[-1];
    } else {
        clock = clocks->words->len / (clocks->width + 1);
        g_array_set_size(clocks->words, clocks->words->len + clocks->width + 1);
    }
    uint32_t *copy = clock_entries(clocks, clock);
    copy[-1] = 1;
    memcpy(copy, entries, clocks->width * sizeof *copy);
    return clock;
}
