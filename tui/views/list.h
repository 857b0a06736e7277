/* A cursor in a list that scrolls. */
#pragma once

#include "tui/screen/draw.h"
#include "tui/views/keys.h"

struct list {
    int count, cursor, top;
    int height; /* as last drawn */
};

/* By how many rows an action moves in a view of that height; 0 if it is no such move. */
int rows_moved_by(enum action action, int height);

/* False if the action is no move. */
bool list_act(struct list *list, enum action action);

/* Scrolls so that the cursor is in view. */
void list_settle(struct list *list, int height);
void list_click(struct list *list, int row);

/* A pen for one row, past the cursor's mark; on the cursor's row it writes in reverse. */
struct pen list_pen(struct area area, int row, bool at_cursor);

/* Takes the first row of `area`, for a title or for column heads. */
struct pen take_top_row(struct area *area);

/* Takes `height` rows from the bottom. */
struct area take_bottom(struct area *area, int height);

/* With a column of margin on both sides. */
static inline struct area inset(struct area area)
{
    return (struct area){ area.top, area.left + 1, area.height, MAX(area.width - 2, 1) };
}
