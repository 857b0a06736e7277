#include "tui/views/canvas.h"

#include "trace/names.h"

enum {
    TIME_WIDTH = 9,
    LINE_NUMBER_WIDTH = 5,
    NARROWEST_WITH_TIME = 50,
    NARROWEST_EVENT = 10,
    WIDEST_EVENT = 48,
    SQUEEZED_LANE = 23, /* what a lane may shrink to, so that one more fits */
    NARROWEST_LANE = 18,
    MOST_EXTRA = 18,
    WIRE_ROOM = 2,
    ALARM_ROOM = 6,
    TAG_ROOM = 8,
    LABEL_ROOM = 6,
    SAMPLES = 200,
    RARE = 20, /* one event in so many may be wider than usual */
};

static int event_text_width(const struct trace *trace, uint32_t event)
{
    g_autofree char *text = trace_event_text(trace, event);

    return event_is_access(&trace->events[event]) ? MIN(text_width(text), WIDEST_EVENT) : 0;
}

int usual_event_width(const struct scene *scene)
{
    uint32_t count = scene->trace->event_count, samples = MIN(count, SAMPLES);
    uint32_t of_width[WIDEST_EVENT + 1] = { 0 }, wider = 0;
    int width = WIDEST_EVENT;

    for (uint32_t i = 0; i < samples; i++)
        of_width[event_text_width(scene->trace, (uint64_t)i * count / samples)]++;
    while (width > NARROWEST_EVENT && (wider += of_width[width]) <= samples / RARE)
        width--;
    return width;
}

/* What the lane at `index` takes if nothing in it is to be cut. */
static int width_wanted(const struct timeline *timeline, int index, int usual_width)
{
    int widest = 0;

    if (!timeline->focus || index >= timeline->focus_lanes)
        return usual_width + (timeline->focus ? GUTTER : BRACKET) + 1;
    for (guint i = 0; i < timeline->focus->members->len; i++) {
        uint32_t event = scene_event_at(timeline->scene, focus_member(timeline->focus, i));
        int width = event_text_width(timeline->scene->trace, event) +
                    (event == timeline->focus->culprit ? ALARM_ROOM : 0);

        if (timeline_lane_of(timeline, event) == index)
            widest = MAX(widest, width);
    }
    return MAX(widest, NARROWEST_EVENT) + (index == 0 ? BRACKET : GUTTER) + WIRE_ROOM;
}

static int sum_wanted(const struct timeline *timeline, int first, int count, int usual_width)
{
    int sum = 0;

    for (int index = first; index < first + count; index++)
        sum += width_wanted(timeline, index, usual_width);
    return sum;
}

/* A finding's events are worth more than their times. */
static int margin_for(const struct canvas *canvas, int usual_width)
{
    int margin = 2 + (canvas->trace->from_run ? TIME_WIDTH : LINE_NUMBER_WIDTH);
    int needed = sum_wanted(canvas->timeline, 0, canvas->timeline->focus_lanes, usual_width);

    return canvas->area.width < NARROWEST_WITH_TIME || margin + needed > canvas->area.width
               ? 1
               : margin;
}

/* The lanes of a finding are squeezed in, and others join them only where there is room to spare.
 */
static int count_fitting(const struct timeline *timeline, int room, int usual_width)
{
    int usual = width_wanted(timeline, timeline->focus_lanes, usual_width);
    int count = room / MIN(usual, SQUEEZED_LANE);

    if (timeline->focus) {
        int spare = room - sum_wanted(timeline, 0, timeline->focus_lanes, usual_width);

        count = spare < 0 ? MIN(timeline->focus_lanes, room / NARROWEST_LANE)
                          : timeline->focus_lanes +
                                MAX(spare - timeline->focus_lanes * LABEL_ROOM, 0) / usual;
    }
    return MAX(MIN(count, MIN((int)timeline->lanes->len, MOST_COLUMNS)), 1);
}

static void place_edges(struct canvas *canvas, int usual_width)
{
    const struct timeline *timeline = canvas->timeline;
    int wanted = sum_wanted(timeline, timeline->first_lane, canvas->count, usual_width);
    int spare = canvas->area.width - canvas->margin - wanted;
    bool with_places =
        trace_is_recording(canvas->trace) && spare >= PLACE_WIDTH + canvas->count * TAG_ROOM;
    int extra = MIN((spare - (with_places ? PLACE_WIDTH : 0)) / canvas->count, MOST_EXTRA);

    canvas->edges[0] = canvas->margin;
    for (int column = 0; column < canvas->count; column++) {
        int width = width_wanted(timeline, timeline->first_lane + column, usual_width);

        canvas->edges[column + 1] =
            canvas->edges[column] +
            (spare >= 0 ? width + extra : width * (wanted + spare) / wanted);
    }
    canvas->right = with_places ? canvas->edges[canvas->count] : canvas->area.width;
}

static void scroll_sideways(struct timeline *timeline, int count)
{
    uint32_t event = timeline_event(timeline);

    if (timeline->reveal_lane && event != NO_EVENT) {
        int lane = timeline_lane_of(timeline, event);

        timeline->first_lane = MAX(MIN(timeline->first_lane, lane), lane - count + 1);
    }
    timeline->reveal_lane = false;
    timeline->first_lane = MAX(MIN(timeline->first_lane, (int)timeline->lanes->len - count), 0);
}

int column_of(const struct canvas *canvas, uint32_t event)
{
    return timeline_lane_of(canvas->timeline, event) - canvas->timeline->first_lane;
}

bool in_view(const struct canvas *canvas, int column)
{
    return column >= 0 && column < canvas->count;
}

int text_x(const struct canvas *canvas, int column)
{
    int gutter = canvas->timeline->focus && column != 0 ? GUTTER : BRACKET;

    if (!in_view(canvas, column))
        return column < 0 ? canvas->margin : canvas->right + GUTTER;
    return canvas->edges[column] + gutter;
}

struct pen lane_pen(const struct canvas *canvas, int row, int column)
{
    struct pen pen = pen_in(canvas->area, row);
    int end = canvas->edges[CLAMP(column + 1, 0, canvas->count)] - 1;

    pen.x = text_x(canvas, column);
    pen.end = MIN(pen.end, end + (column == canvas->count - 1));
    return pen;
}

void canvas_lay_out(struct canvas *canvas, struct timeline *timeline, int event_width)
{
    canvas->margin = margin_for(canvas, event_width);
    canvas->count = count_fitting(timeline, canvas->area.width - canvas->margin, event_width);
    scroll_sideways(timeline, canvas->count);
    place_edges(canvas, event_width);
}
