#include "tui/screen/wires.h"
#include "tui/views/canvas.h"

static const struct {
    struct stroke stroke;
    const char *labels[2]; /* the second is for where the first does not fit */
} looks[] = {
    [LINK_ORDERED] = { { STYLE_GOOD, false }, { NULL, NULL } },
    [LINK_UNORDERED] = { { STYLE_BAD, true }, { NULL, NULL } },
    [LINK_SEEN] = { { STYLE_PLAIN, false }, { "seen", NULL } },
    [LINK_UNSEEN] = { { STYLE_PLAIN, true }, { "not seen", "old" } },
    [LINK_OVERWRITTEN] = { { STYLE_PLAIN, false }, { "overwritten", "over" } },
    [LINK_RACE] = { { STYLE_BAD, true }, { "races with", "race" } },
};

struct end {
    int row, column;
    bool bracketed;
};

static bool is_bracketed(const struct canvas *canvas, uint32_t event)
{
    const GArray *links = canvas->timeline->focus->links;

    for (guint i = 0; i < links->len; i++) {
        const struct link *link = &g_array_index(links, struct link, i);

        if ((link->from == event || link->to == event) &&
            column_of(canvas, link->from) == column_of(canvas, link->to))
            return true;
    }
    return false;
}

/* An event above the window is in row -1, and one below it past the last. */
static struct end end_at(const struct canvas *canvas, uint32_t event)
{
    uint32_t position = scene_position_of(canvas->timeline->scene, event);
    struct end end = { position < canvas->timeline->top ? -1 : canvas->area.height,
                       column_of(canvas, event), is_bracketed(canvas, event) };

    for (guint row = 0; row < canvas->lines->len; row++) {
        struct line line = g_array_index(canvas->lines, struct line, row);

        if (line.kind == LINE_EVENT && line.position == position)
            end.row = (int)row;
    }
    return end;
}

static bool is_drawn(const struct canvas *canvas, struct end end)
{
    return end.row >= 0 && end.row < (int)canvas->lines->len && in_view(canvas, end.column);
}

/* The upright part runs in the gutter of the lane on the right. */
static struct route route_between(const struct canvas *canvas, struct end from, struct end to,
                                  int track)
{
    struct end left = from.column < to.column ? from : to;
    struct end right = from.column < to.column ? to : from;
    int right_x = text_x(canvas, right.column) - BRACKET - 1;
    int track_x = right_x - 1 - track % TRACKS;
    int left_x =
        is_drawn(canvas, left) ? MIN(canvas->text_end[left.row] + 1, track_x - 1) : track_x;

    right_x = is_drawn(canvas, right) ? right_x + !right.bracketed : track_x;
    if (!in_view(canvas, right.column))
        right_x = track_x = right.column < 0 ? -1 : canvas->area.width;
    return from.column < to.column ? (struct route){ from.row, left_x, track_x, to.row, right_x }
                                   : (struct route){ from.row, right_x, track_x, to.row, left_x };
}

static void put_at(const struct canvas *canvas, int row, int x, enum style style, const char *text)
{
    struct pen pen = pen_in(canvas->area, row);

    pen.x = x;
    pen_put(&pen, style, text);
}

static void decorate(const struct canvas *canvas, const struct link *link, struct route route)
{
    struct end from = end_at(canvas, link->from), to = end_at(canvas, link->to);
    bool rightwards = from.column < to.column;
    int last_lane = text_x(canvas, MAX(from.column, to.column) - 1) - BRACKET;
    int left_x = MAX(rightwards ? route.from_x : route.to_x, last_lane);
    int room =
        MIN(route.track, text_x(canvas, MAX(from.column, to.column)) - GUTTER + 1) - left_x - 2;
    enum style style = looks[link->kind].stroke.style;

    if (from.column == to.column) {
        /* A bracket's arms are there only to give it corners. */
        if (is_drawn(canvas, from))
            put_at(canvas, from.row, route.from_x, style, " ");
        if (is_drawn(canvas, to))
            put_at(canvas, to.row, route.to_x, style, " ");
        return;
    }
    if (is_drawn(canvas, to))
        put_at(canvas, to.row, route.to_x, style, rightwards ? "▶" : "◀");
    for (size_t i = 0; i < G_N_ELEMENTS(looks[0].labels); i++) {
        const char *label = looks[link->kind].labels[i];

        if (label && text_width(label) <= room && is_drawn(canvas, rightwards ? from : to)) {
            put_at(canvas, rightwards ? from.row : to.row,
                   left_x + 1 + (room - text_width(label) + 1) / 2, style, label);
            return;
        }
    }
}

void draw_links(const struct canvas *canvas)
{
    const GArray *links = canvas->timeline->focus->links;
    g_autofree struct route *routes = g_new(struct route, links->len + 1);
    g_autofree int *tracks = g_new0(int, canvas->count);
    struct wires wires = wires_new(canvas->area);

    for (guint i = 0; i < links->len; i++) {
        const struct link *link = &g_array_index(links, struct link, i);
        struct end from = end_at(canvas, link->from), to = end_at(canvas, link->to);
        int bracket = text_x(canvas, from.column) - BRACKET;
        int gutter = CLAMP(MAX(from.column, to.column), 0, canvas->count - 1);

        routes[i] = from.column == to.column
                        ? (struct route){ from.row, bracket + 1, bracket, to.row, bracket + 1 }
                        : route_between(canvas, from, to, tracks[gutter]++);
        if (in_view(canvas, from.column) || in_view(canvas, to.column))
            wires_add(&wires, routes[i], looks[link->kind].stroke);
    }
    wires_draw(&wires);
    for (guint i = 0; i < links->len; i++)
        decorate(canvas, &g_array_index(links, struct link, i), routes[i]);
}
