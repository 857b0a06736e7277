/* All text reaches the terminal through a pen. It takes UTF-8, keeps control characters out, and
 * outside a UTF-8 locale writes each drawing character as an ASCII one of the same width. */
#pragma once

#include <glib.h>
#include <stdbool.h>

enum style {
    STYLE_PLAIN,
    STYLE_DIM,
    STYLE_STRONG,
    STYLE_LOAD,
    STYLE_STORE,
    STYLE_BARRIER,
    STYLE_GOOD,
    STYLE_BAD,
    STYLE_KEY,
    STYLE_COUNT
};

struct area {
    int top, left, height, width;
};

/* Writes on row `y` from column `x`, and never at or past `end`. */
struct pen {
    int y, x, end;
    bool reversed;
};

/* Chooses the colours and the character set. Call it once the terminal is open. */
void draw_init(void);

static inline struct pen pen_in(struct area area, int row)
{
    int end = row >= 0 && row < area.height ? area.left + area.width : area.left;

    return (struct pen){ .y = area.top + row, .x = area.left, .end = end };
}

static inline int pen_room(const struct pen *pen)
{
    return MAX(pen->end - pen->x, 0);
}

/* Text that does not fit ends in an ellipsis. */
void pen_put(struct pen *pen, enum style style, const char *text);
void pen_printf(struct pen *pen, enum style style, const char *format, ...) G_GNUC_PRINTF(3, 4);

/* A space and `tag`, if that is not NULL and fits whole. */
void pen_tag(struct pen *pen, enum style style, const char *tag);

/* Exactly `width` columns: padded with spaces, or cut. */
void pen_field(struct pen *pen, enum style style, const char *text, int width);

/* Repeats one character up to column `x`. */
void pen_fill(struct pen *pen, enum style style, const char *character, int x);

/* A line of `character` across the rest of the pen, with `label` near its start. */
void pen_rule(struct pen *pen, enum style style, const char *character, const char *label);

int text_width(const char *text);

/* How many bytes of `text` fit into `width` columns. */
size_t text_fitting(const char *text, int width);

/* A copy that fits, cut in the middle: an event's verb and value matter most. */
char *text_shortened(const char *text, int width);
