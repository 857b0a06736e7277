#include "replay/intent/barriers.h"

#include "replay/intent/match.h"

/* A barrier that was not recorded goes where a thread crosses its line: from a site above it in
 * the same function to one on it or below. */
struct crossing {
    const struct frame *nearest; /* of any site in that file, to tell the function */
    uint32_t line;
    uint32_t *site_lines; /* each site's line in the function; 0 if it is elsewhere */
    uint32_t last_above, first_below;
};

static uint32_t distance(uint32_t a, uint32_t b)
{
    return a > b ? a - b : b - a;
}

static const struct frame *nearest_frame(const struct trace *trace, const struct place *place)
{
    const struct frame *nearest = NULL;

    for (guint i = 0; i < trace->sites->len; i++) {
        const struct site *site = &g_array_index(trace->sites, struct site, i);

        for (const struct frame *frame = site->frames; frame < site->frames + site->frame_count;
             frame++)
            if (frame->line && file_matches(frame->file, place->name) &&
                (!nearest ||
                 distance(frame->line, place->line) < distance(nearest->line, place->line)))
                nearest = frame;
    }
    return nearest;
}

static uint32_t line_within(const struct site *site, const struct frame *function)
{
    for (uint32_t i = 0; i < site->frame_count; i++)
        if (g_str_equal(site->frames[i].function, function->function) &&
            g_str_equal(site->frames[i].file, function->file))
            return site->frames[i].line;
    return 0;
}

static void locate_sites(const struct trace *trace, struct crossing *crossing)
{
    crossing->site_lines = g_new(uint32_t, trace->sites->len + 1);
    for (guint i = 0; i < trace->sites->len; i++) {
        uint32_t line =
            line_within(&g_array_index(trace->sites, struct site, i), crossing->nearest);

        crossing->site_lines[i] = line;
        if (line < crossing->line)
            crossing->last_above = MAX(crossing->last_above, line);
        else if (!crossing->first_below || line < crossing->first_below)
            crossing->first_below = line;
    }
}

static void insert_at_crossings(struct amendment *amendment, const struct crossing *crossing,
                                uint32_t site)
{
    const struct trace *trace = amendment->original;
    g_autofree uint32_t *last_line = g_new0(uint32_t, trace->threads->len + 1);

    for (uint32_t i = 0; i < trace->event_count; i++) {
        const struct event *event = &trace->events[i];
        uint32_t line = event->site < trace->sites->len ? crossing->site_lines[event->site] : 0;

        if (!line || event->flags & EVENT_CONTINUED)
            continue;
        if (!crossing->first_below && line == crossing->last_above)
            amendment_insert(amendment, i, true, site);
        else if (crossing->last_above
                     ? line >= crossing->line && last_line[event->thread] < crossing->line
                     : line == crossing->first_below)
            amendment_insert(amendment, i, false, site);
        last_line[event->thread] = line;
    }
}

static bool place_in_text_trace(struct amendment *amendment, const struct place *place,
                                enum fence fence)
{
    const struct trace *trace = amendment->original;
    struct frame frame = { "", "", place->line, 0, false };

    for (uint32_t i = 0; i < trace->event_count; i++) {
        if (trace->events[i].line != place->line)
            continue;
        amendment_insert(amendment, i, false, amendment_add_site(amendment, &frame, fence, 0));
        return true;
    }
    return false;
}

/* A line far from every site is in code that never ran, or is a mistake. */
enum { FARTHEST_LINES = 25 };

static bool place_barrier(struct amendment *amendment, const struct place *place, enum fence fence,
                          uint32_t flags)
{
    const struct trace *trace = amendment->original;
    struct crossing crossing = { .nearest = nearest_frame(trace, place), .line = place->line };
    guint before = amendment->insertions->len;

    if (!trace_is_recording(trace))
        return place_in_text_trace(amendment, place, fence);
    if (!crossing.nearest || distance(crossing.nearest->line, place->line) > FARTHEST_LINES)
        return false;
    struct frame frame = { crossing.nearest->function, crossing.nearest->file, place->line, 0,
                           false };
    locate_sites(trace, &crossing);
    insert_at_crossings(amendment, &crossing, amendment_add_site(amendment, &frame, fence, flags));
    g_free(crossing.site_lines);
    return amendment->insertions->len > before;
}

static bool line_calls(const char *line, const char *name)
{
    g_autofree char *escaped = g_regex_escape_string(name, -1);
    g_autofree char *call =
        g_strdup_printf("^\\s+(?![#*\\s])(?:(?!//|/\\*).)*\\b%s\\s*[(!]", escaped);

    return g_regex_match_simple(call, line, G_REGEX_RAW, 0);
}

/* Appends a struct place for each line of the stored sources that calls `name`. */
static void find_calls(const struct trace *trace, const char *name, GArray *places)
{
    for (guint i = 0; i < trace->sources->len; i++) {
        const struct trace_source *source = &g_array_index(trace->sources, struct trace_source, i);
        g_auto(GStrv) lines =
            strstr(source->text, name) ? g_strsplit(source->text, "\n", -1) : NULL;

        for (uint32_t line = 0; lines && lines[line]; line++) {
            struct place place = { (char *)source->path, line + 1 };

            if (strstr(lines[line], name) && line_calls(lines[line], name))
                g_array_append_val(places, place);
        }
    }
}

static bool order_fits(const struct event *event, enum order order)
{
    if (order == ORDER_ACQUIRE || order == ORDER_CONSUME)
        return event_reads(event);
    return order == ORDER_RELEASE ? event_writes(event) : event_is_access(event);
}

static enum order order_for(const struct event *event, enum order order)
{
    if (event->kind == EVENT_RMW || (order != ORDER_ACQ_REL && order != ORDER_FULL))
        return order;
    if (order == ORDER_FULL)
        return ORDER_SEQ_CST;
    return event_reads(event) ? ORDER_ACQUIRE : ORDER_RELEASE;
}

/* Gives the rule's meaning to what was recorded at `place`. False if nothing was. */
static bool reinterpret(struct amendment *amendment, const struct intent_rule *rule,
                        const struct place *place)
{
    struct trace *copy = amendment->copy;
    struct matcher matcher;
    bool matched = false;

    matcher_init(&matcher, amendment->original, place);
    for (struct event *event = copy->events; event < copy->events + copy->event_count; event++) {
        if (event->site == NO_SITE || !matcher_accepts(&matcher, event))
            continue;
        if (event->kind == EVENT_FENCE && rule->fence != NO_MEANING)
            event->fence = rule->fence;
        else if (rule->order != NO_MEANING && order_fits(event, rule->order))
            event->order = order_for(event, rule->order);
        else
            continue;
        g_array_index(copy->sites, struct site, event->site).origin = ORIGIN_INTENT;
        matched = true;
    }
    matcher_clear(&matcher);
    return matched;
}

static bool treat(struct amendment *amendment, const struct intent_rule *rule)
{
    g_autoptr(GArray) calls = g_array_new(FALSE, FALSE, sizeof(struct place));
    bool matched = false;

    if (reinterpret(amendment, rule, &rule->place))
        return true;
    find_calls(amendment->original, rule->place.name, calls);
    for (guint i = 0; i < calls->len; i++) {
        const struct place *call = &g_array_index(calls, struct place, i);

        matched |= reinterpret(amendment, rule, call) ||
                   (rule->fence != NO_MEANING && place_barrier(amendment, call, rule->fence, 0));
    }
    return matched;
}

bool intent_place_barriers(const struct intent *intent, struct amendment *amendment, GError **error)
{
    for (guint i = 0; i < intent->rules->len; i++) {
        const struct intent_rule *rule = &g_array_index(intent->rules, struct intent_rule, i);

        if (rule->kind == RULE_FENCE &&
            !place_barrier(amendment, &rule->place, rule->fence, SITE_DECLARED))
            return rule_matches_nothing(rule, &rule->place, "thread that passes", error);
        if (rule->kind == RULE_TREAT && !treat(amendment, rule))
            return rule_matches_nothing(rule, &rule->place, "fitting use of", error);
    }
    return true;
}
