/* Which positions of the timeline are shown: a bit for each. A cursor is then a position, which
 * keeps its meaning under every filter, and the next row is found in a few microseconds. */
#pragma once

#include "trace/event.h"

struct rows {
    uint64_t *words;
    uint32_t size;
};

struct rows rows_new(uint32_t size, bool shown);
struct rows rows_copy(const struct rows *rows);
void rows_clear(struct rows *rows);

bool rows_has(const struct rows *rows, uint32_t position);
void rows_show(struct rows *rows, uint32_t position);

/* Hides what `other`, of the same size, does not show. */
void rows_intersect(struct rows *rows, const struct rows *other);

/* Hides the positions from `first` up to, but not including, `end`. */
void rows_hide(struct rows *rows, uint32_t first, uint32_t end);

/* The nearest shown position from `position` on, in `direction` (1 or -1); or NO_EVENT. */
uint32_t rows_seek(const struct rows *rows, int64_t position, int direction);

/* The same, but not `position` itself. */
static inline uint32_t rows_step(const struct rows *rows, uint32_t position, int direction)
{
    return rows_seek(rows, (int64_t)position + direction, direction);
}

/* `position` if shown; else the next row, or the last; NO_EVENT if there is none. */
uint32_t rows_nearest(const struct rows *rows, uint32_t position);
