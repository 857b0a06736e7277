/* Where the timeline's lanes are on the screen.
 *
 * A row holds one event, so its text may run on into the next lane, and a line that leaves it
 * sideways meets nothing. While a finding is on show, each lane has a gutter on its left for the
 * upright parts of those lines:
 *
 *     track track arrowhead bracket space text
 */
#pragma once

#include "tui/views/app.h"

enum {
    BRACKET = 2, /* and the space after it */
    TRACKS = 2,
    GUTTER = TRACKS + 1 + BRACKET,
    PLACE_WIDTH = 22,
    MOST_COLUMNS = 64,
};

struct canvas {
    const struct app *app;
    const struct timeline *timeline;
    const struct trace *trace;
    const GArray *lines;
    struct area area;
    int count;                   /* of the lanes in view */
    int edges[MOST_COLUMNS + 1]; /* where each starts, and the last ends */
    int margin, right;           /* the columns that are the lanes' */
    int *text_end;               /* by line */
};

/* The columns that an event of this scene usually takes. */
int usual_event_width(const struct scene *scene);

/* Fills in the measures, and scrolls the timeline sideways as needed. */
void canvas_lay_out(struct canvas *canvas, struct timeline *timeline, int event_width);

/* A column is a lane's place on the screen; it is out of view below 0 and from `count` on. */
int column_of(const struct canvas *canvas, uint32_t event);
bool in_view(const struct canvas *canvas, int column);
int text_x(const struct canvas *canvas, int column);
struct pen lane_pen(const struct canvas *canvas, int row, int column);

/* lanes.c. The first row of `area` gets the lanes' names. Returns how many lanes are in view. */
int draw_lanes(struct app *app, const GArray *lines, int event_width, struct area area);

/* links.c: the lines of the finding on show, once its rows are drawn. */
void draw_links(const struct canvas *canvas);
