#include "replay/predict/sequel.h"

#include "replay/predict/access.h"

/* How many of the thread's events a loop's turn, and a second look, may take. */
enum { LONGEST_TURN = 32, LONGEST_RECHECK = 8 };

static char *position_key(const struct site *site)
{
    GString *key = g_string_new(NULL);

    /* All the accesses in one macro's arguments have its line and column. */
    g_string_printf(key, "%u %u ", site->kind, site->order);
    if (site->frames[0].line == 0)
        g_string_append_printf(key, "%u %" G_GINT64_MODIFIER "x", site->module, site->address);
    for (uint32_t i = 0; i < site->frame_count; i++)
        g_string_append_printf(key, "%s:%u:%u ", site->frames[i].file, site->frames[i].line,
                               site->frames[i].column);
    return g_string_free(key, FALSE);
}

static bool *find_listening_sites(const struct graph *graph)
{
    const struct trace *trace = graph->trace;
    bool *listens = g_new0(bool, trace->sites->len + 1);

    for (uint32_t i = 0; i < trace->event_count; i++) {
        const struct event *load = &trace->events[i];
        uint32_t store = graph->source[i];

        if (load->kind != EVENT_LOAD || load->site >= trace->sites->len || listens[load->site])
            continue;
        listens[load->site] =
            load->order != ORDER_PLAIN || (store != NO_EVENT && graph->source[store] != NO_EVENT &&
                                           trace->events[store].thread != load->thread);
    }
    return listens;
}

void sequels_init(struct sequels *sequels, const struct graph *graph, const struct sharing *sharing)
{
    g_autoptr(GHashTable) first = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    const struct trace *trace = graph->trace;

    *sequels = (struct sequels){ trace, sharing, g_new(uint32_t, trace->sites->len + 1),
                                 find_listening_sites(graph) };
    for (uint32_t i = 0; i < trace->sites->len; i++) {
        char *key = position_key(&g_array_index(trace->sites, struct site, i));
        const uint32_t *known = g_hash_table_lookup(first, key);

        sequels->position[i] = known ? *known : i;
        g_hash_table_replace(first, key, &sequels->position[i]);
    }
}

void sequels_clear(struct sequels *sequels)
{
    g_free(sequels->position);
    g_free(sequels->listens);
}

uint32_t sequels_position(const struct sequels *sequels, uint32_t event)
{
    uint32_t site = sequels->trace->events[event].site;

    return site < sequels->trace->sites->len ? sequels->position[site] : NO_SITE;
}

/* A thread's own notes, such as its copy of the other's index, often lie beside shared words. */
static bool changes_shared_state(const struct sequels *sequels, const struct event *event)
{
    if (event->kind == EVENT_RMW && event->value == event->stored)
        return false;
    if (event_is_access(event))
        return event_writes(event) && others_read(sequels->sharing, event);
    return event->kind != EVENT_FENCE;
}

static bool reads_same_place(const struct event *event, const struct event *load)
{
    return event_reads(event) && event->address == load->address;
}

static bool is_swap(const struct trace *trace, const struct event *event)
{
    const struct site *site = trace_site_of(trace, event);

    return site && site->kind == SITE_CAS;
}

/* The nearest load of the place that `load` read, going from `start` along `links` past nothing
 * that other threads can see. */
static uint32_t quiet_neighbour(const struct sequels *sequels, const uint32_t *links,
                                uint32_t start, const struct event *load)
{
    uint32_t at = links[start];

    for (int steps = 0; at != NO_EVENT && steps < LONGEST_TURN; steps++, at = links[at]) {
        const struct event *event = &sequels->trace->events[at];

        if (reads_same_place(event, load))
            return at;
        if (changes_shared_state(sequels, event) ||
            (event_writes(event) && event->address == load->address))
            break;
    }
    return NO_EVENT;
}

/* It is another line's load of the place, with data read between. Sites are numbered as they first
 * run, which tells the opening line from the closing one. */
uint32_t opening_load(const struct sequels *sequels, uint32_t closing)
{
    const struct trace *trace = sequels->trace;
    const struct event *event = &trace->events[closing];
    uint32_t after = trace->next[closing];

    if (event->kind != EVENT_LOAD || !sequels->listens[MIN(event->site, trace->sites->len)] ||
        !(site_flags_of(trace, event) & (SITE_FEEDS_BRANCH | SITE_VALUE_ESCAPES)))
        return NO_EVENT;
    /* Such a load only prepares an update. */
    if (is_swap(trace, event) ||
        (after != NO_EVENT && reads_same_place(&trace->events[after], event) &&
         is_swap(trace, &trace->events[after])))
        return NO_EVENT;
    uint32_t opening = quiet_neighbour(sequels, trace->previous, closing, event);
    if (opening == NO_EVENT ||
        sequels_position(sequels, opening) >= sequels_position(sequels, closing))
        return NO_EVENT;
    for (uint32_t at = trace->next[opening]; at != closing; at = trace->next[at])
        if (event_reads(&trace->events[at]))
            return opening;
    return NO_EVENT;
}

static bool is_second_look(const struct sequels *sequels, uint32_t load, uint32_t again, int steps,
                           bool behind_barrier)
{
    const struct trace *trace = sequels->trace;
    bool polls = site_flags_of(trace, &trace->events[load]) & SITE_WAITS;

    if (sequels_position(sequels, again) == sequels_position(sequels, load))
        return false;
    return is_swap(trace, &trace->events[again]) ||
           (steps > 0 && steps < LONGEST_RECHECK && (behind_barrier || polls));
}

static bool is_full_barrier(const struct event *event)
{
    return event->kind == EVENT_LOCK || event->flags & EVENT_LOCKED;
}

static enum sequel sequel_past_stores(const struct sequels *sequels, uint32_t load)
{
    const struct trace *trace = sequels->trace;
    uint32_t at = trace->next[load];
    bool behind_barrier = false;

    for (int steps = 0; at != NO_EVENT && steps < LONGEST_TURN; steps++, at = trace->next[at]) {
        const struct event *event = &trace->events[at];

        /* The kernel compares the word again before it lets a thread sleep on it. */
        if (event->kind == EVENT_SLEEP && event->address == trace->events[load].address)
            return SEQUEL_LOOPED;
        if (event->kind == EVENT_SLEEP)
            return steps < LONGEST_RECHECK ? SEQUEL_SLEPT : SEQUEL_PROCEEDED;
        if (reads_same_place(event, &trace->events[load]))
            return is_second_look(sequels, load, at, steps, behind_barrier) ? SEQUEL_RECHECKED
                                                                            : SEQUEL_PROCEEDED;
        if (event_releases_object(event) || event->kind == EVENT_AWAIT)
            break;
        behind_barrier |= is_full_barrier(event);
    }
    return SEQUEL_PROCEEDED;
}

enum sequel sequel_of(const struct sequels *sequels, uint32_t load)
{
    const struct trace *trace = sequels->trace;
    const struct event *event = &trace->events[load];

    if (changes_shared_state(sequels, event))
        return SEQUEL_PROCEEDED;
    /* A counter that matches lets the data through, even if the next read starts at once. */
    uint32_t opening = opening_load(sequels, load);
    if (opening != NO_EVENT && trace->events[opening].value == event->value)
        return SEQUEL_PROCEEDED;
    uint32_t again = quiet_neighbour(sequels, trace->next, load, event);
    if (again == NO_EVENT)
        return sequel_past_stores(sequels, load);
    return is_second_look(sequels, load, again, 0, false) ? SEQUEL_RECHECKED : SEQUEL_LOOPED;
}

bool load_led_to_futex_wait(const struct sequels *sequels, uint32_t load)
{
    const struct trace *trace = sequels->trace;
    uint32_t at = trace->next[load];

    for (int steps = 0; at != NO_EVENT && steps < LONGEST_RECHECK; steps++, at = trace->next[at]) {
        const struct event *event = &trace->events[at];

        if (event_is_futex_wait(event))
            return event->address == trace->events[load].address;
        if (reads_same_place(event, &trace->events[load]))
            break;
    }
    return false;
}

uint32_t closing_load_after(const struct sequels *sequels, uint32_t load)
{
    const struct trace *trace = sequels->trace;
    uint32_t at = trace->next[load];

    for (int steps = 0; at != NO_EVENT && steps < LONGEST_TURN; steps++, at = trace->next[at]) {
        const struct event *event = &trace->events[at];

        if (changes_shared_state(sequels, event) || reads_same_place(event, &trace->events[load]))
            break;
        if (opening_load(sequels, at) < load)
            return at;
    }
    return NO_EVENT;
}

uint32_t load_in_turn_before(const struct sequels *sequels, uint32_t load)
{
    const struct trace *trace = sequels->trace;
    uint32_t before = quiet_neighbour(sequels, trace->previous, load, &trace->events[load]);

    if (before == NO_EVENT || sequels_position(sequels, before) != sequels_position(sequels, load))
        return NO_EVENT;
    return before;
}

bool load_spun_on(const struct sequels *sequels, uint32_t load, uint64_t value)
{
    const struct trace *trace = sequels->trace;
    uint32_t before = load_in_turn_before(sequels, load);

    if (before == NO_EVENT || trace->events[before].value != value)
        return false;
    for (uint32_t at = trace->next[before]; at != load; at = trace->next[at]) {
        const struct event *other = &trace->events[at];

        if (!event_reads(other))
            continue;
        uint32_t last = quiet_neighbour(sequels, trace->previous, at, other);
        if (last == NO_EVENT || trace->events[last].value != other->value)
            return false;
    }
    return true;
}
