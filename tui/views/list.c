#include "tui/views/list.h"

enum { WHEEL_ROWS = 3 };

int rows_moved_by(enum action action, int height)
{
    int page = MAX(height - 1, 1), half = MAX(height / 2, 1);
    const int moves[] = {
        [ACTION_DOWN] = 1,
        [ACTION_UP] = -1,
        [ACTION_PAGE_DOWN] = page,
        [ACTION_PAGE_UP] = -page,
        [ACTION_HALF_DOWN] = half,
        [ACTION_HALF_UP] = -half,
        [ACTION_SCROLL_DOWN] = WHEEL_ROWS,
        [ACTION_SCROLL_UP] = -WHEEL_ROWS,
    };

    return action < G_N_ELEMENTS(moves) ? moves[action] : 0;
}

bool list_act(struct list *list, enum action action)
{
    int rows = rows_moved_by(action, list->height);

    if (action == ACTION_FIRST || action == ACTION_LAST)
        rows = action == ACTION_FIRST ? -list->count : list->count;
    if (action != ACTION_DOWN && action != ACTION_UP)
        list->top += rows;
    list->cursor += rows;
    list_settle(list, list->height);
    return rows != 0;
}

void list_settle(struct list *list, int height)
{
    list->height = MAX(height, 1);
    list->cursor = MAX(MIN(list->cursor, list->count - 1), 0);
    list->top = MIN(list->top, MIN(list->cursor, list->count - list->height));
    list->top = MAX(list->top, MAX(list->cursor - list->height + 1, 0));
}

void list_click(struct list *list, int row)
{
    if (row >= 0 && row < list->height && list->top + row < list->count)
        list->cursor = list->top + row;
}

struct pen list_pen(struct area area, int row, bool at_cursor)
{
    struct pen pen = pen_in(area, row);

    pen_put(&pen, STYLE_KEY, at_cursor ? "▸" : " ");
    pen.reversed = at_cursor;
    if (at_cursor) {
        struct pen bar = pen;

        pen_fill(&bar, STYLE_PLAIN, " ", bar.end);
    }
    return pen;
}

struct pen take_top_row(struct area *area)
{
    struct pen pen = pen_in(*area, 0);

    area->top++;
    area->height = MAX(area->height - 1, 0);
    return pen;
}

struct area take_bottom(struct area *area, int height)
{
    height = MIN(height, area->height);
    area->height -= height;
    return (struct area){ area->top + area->height, area->left, height, area->width };
}
