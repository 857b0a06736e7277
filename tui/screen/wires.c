#include "tui/screen/wires.h"

enum { UP = 1, DOWN = 2, LEFT = 4, RIGHT = 8, ALL_WAYS = 15 };

struct wire_cell {
    unsigned ways;
    struct stroke stroke;
};

struct wires wires_new(struct area area)
{
    return (struct wires){ area,
                           g_new0(struct wire_cell, MAX(area.height, 1) * MAX(area.width, 1)) };
}

static void connect_cell(struct wires *wires, int row, int x, unsigned ways, struct stroke stroke)
{
    if (row < 0 || row >= wires->area.height || x < 0 || x >= wires->area.width)
        return;
    struct wire_cell *cell = &wires->cells[row * wires->area.width + x];
    cell->ways |= ways;
    if (cell->stroke.style != STYLE_BAD)
        cell->stroke = stroke;
}

static void add_horizontal(struct wires *wires, int row, int a, int b, struct stroke stroke)
{
    int left = MIN(a, b), right = MAX(a, b);

    for (int x = MAX(left, 0); x <= MIN(right, wires->area.width); x++)
        connect_cell(wires, row, x, (x > left ? LEFT : 0) | (x < right ? RIGHT : 0), stroke);
}

void wires_add(struct wires *wires, struct route route, struct stroke stroke)
{
    int top = MIN(route.from_row, route.to_row), bottom = MAX(route.from_row, route.to_row);

    add_horizontal(wires, route.from_row, route.from_x, route.track, stroke);
    add_horizontal(wires, route.to_row, route.track, route.to_x, stroke);
    for (int row = MAX(top, 0); row <= MIN(bottom, wires->area.height); row++)
        connect_cell(wires, row, route.track, (row > top ? UP : 0) | (row < bottom ? DOWN : 0),
                     stroke);
}

static const char *cell_character(const struct wire_cell *cell)
{
    static const char *const joints[ALL_WAYS + 1] = {
        [DOWN | RIGHT] = "╭",        [DOWN | LEFT] = "╮",       [UP | RIGHT] = "╰",
        [UP | LEFT] = "╯",           [UP | DOWN | RIGHT] = "├", [UP | DOWN | LEFT] = "┤",
        [DOWN | LEFT | RIGHT] = "┬", [UP | LEFT | RIGHT] = "┴", [ALL_WAYS] = "┼",
    };

    if (joints[cell->ways])
        return joints[cell->ways];
    if (cell->ways & (UP | DOWN))
        return cell->stroke.dashed ? "┆" : "│";
    return cell->stroke.dashed ? "╌" : "─";
}

void wires_draw(struct wires *wires)
{
    for (int row = 0; row < wires->area.height; row++) {
        for (int x = 0; x < wires->area.width; x++) {
            const struct wire_cell *cell = &wires->cells[row * wires->area.width + x];
            struct pen pen = pen_in(wires->area, row);

            pen.x += x;
            if (cell->ways)
                pen_put(&pen, cell->stroke.style, cell_character(cell));
        }
    }
    g_clear_pointer(&wires->cells, g_free);
}
