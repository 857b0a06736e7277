/* Lines between rows. They are collected on a grid and drawn together, so that corners and
 * crossings get the right character. Rows and columns count from the area's corner, and may lie
 * outside it. */
#pragma once

#include "tui/screen/draw.h"

struct wires {
    struct area area;
    struct wire_cell *cells;
};

struct stroke {
    enum style style;
    bool dashed;
};

/* From (`from_row`, `from_x`) along its row to column `track`, along that to `to_row`, and on to
 * `to_x`. */
struct route {
    int from_row, from_x, track, to_row, to_x;
};

struct wires wires_new(struct area area);
void wires_add(struct wires *wires, struct route route, struct stroke stroke);

/* Also frees the grid. */
void wires_draw(struct wires *wires);
