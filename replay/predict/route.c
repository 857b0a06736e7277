#include "replay/predict/route.h"

#include "replay/predict/access.h"
#include "replay/predict/edit.h"
#include "trace/index_map.h"

enum { UNREACHED = UINT8_MAX, MOST_ROUTES = 64 };

/* The shortest way found to an event. */
struct way {
    uint8_t legs;
    uint32_t arrival; /* where its last leg starts */
    uint32_t sender;  /* on an arrival: the event of another thread that it follows */
};

struct search {
    const struct execution *window;
    uint32_t first, last;
    uint32_t *by_rank;
    struct way *ways;
};

enum edge edge_between(const struct event *from, const struct event *to)
{
    if (from->kind == EVENT_LOAD || event_is_futex_wait(from))
        return EDGE_FR;
    return to->kind == EVENT_STORE ? EDGE_CO : EDGE_RF;
}

static int compare_ranks(const void *a, const void *b, void *ranks)
{
    uint32_t left = ((uint32_t *)ranks)[*(const uint32_t *)a];
    uint32_t right = ((uint32_t *)ranks)[*(const uint32_t *)b];

    return (left > right) - (left < right);
}

static bool communicates(const struct search *search, uint32_t from, uint32_t to)
{
    const struct event *events = search->window->events;

    if (events[from].thread == events[to].thread || search->ways[from].legs >= MOST_LEGS)
        return false;
    if (!event_is_access(&events[to]))
        return event_releases_object(&events[from]) && event_acquires_object(&events[to]) &&
               events[from].address == events[to].address;
    /* The flipped location may only hand the first access on to a third thread. */
    if (accesses_overlap(&events[to], &events[search->last]) &&
        (from != search->first || events[to].thread == events[search->last].thread))
        return false;
    return accesses_conflict(&events[from], &events[to]);
}

/* Lists the events of other threads that the one at `position` directly follows, latest first. */
static uint32_t find_senders(const struct search *search, uint32_t position, uint32_t *senders)
{
    const struct event *events = search->window->events;
    uint32_t to = search->by_rank[position], count = 0;

    while (position-- > 0) {
        uint32_t from = search->by_rank[position];

        if (communicates(search, from, to))
            senders[count++] = from;
        if (event_writes(&events[from]) && accesses_overlap(&events[from], &events[to]) &&
            (event_reads(&events[to]) || events[from].thread == events[to].thread))
            break;
    }
    return count;
}

static void find_ways(struct search *search, uint32_t *senders)
{
    struct index_map best_of_thread = { 0 };

    for (uint32_t position = 0; position < search->window->count; position++) {
        uint32_t at = search->by_rank[position];
        uint32_t *best = index_map_entry(&best_of_thread, search->window->events[at].thread);
        struct way way = { at == search->first ? 1 : UNREACHED, at, NO_EVENT };

        if (*best != NO_INDEX)
            way = (struct way){ search->ways[*best].legs, *best, NO_EVENT };
        for (uint32_t i = 0, count = find_senders(search, position, senders); i < count; i++)
            if (search->ways[senders[i]].legs + 1 < way.legs)
                way = (struct way){ search->ways[senders[i]].legs + 1, at, senders[i] };
        search->ways[at] = way;
        *best = way.arrival;
    }
    index_map_clear(&best_of_thread);
}

static struct route trace_back(const struct search *search, uint32_t sender, uint32_t arrival)
{
    const uint32_t *origin = search->window->origin;
    struct route route = { .count = search->ways[sender].legs + 1 };

    route.legs[route.count - 1] = (struct leg){ origin[arrival], origin[search->last] };
    for (uint32_t leg = route.count - 1; leg-- > 0;) {
        arrival = search->ways[sender].arrival;
        route.legs[leg] = (struct leg){ origin[arrival], origin[sender] };
        sender = search->ways[arrival].sender;
    }
    return route;
}

static void collect_routes(const struct search *search, uint32_t *senders, GArray *routes)
{
    const struct event *events = search->window->events;

    for (uint32_t position = search->window->count; position-- > 0;) {
        uint32_t arrival = search->by_rank[position];

        if (events[arrival].thread != events[search->last].thread || arrival >= search->last)
            continue;
        for (uint32_t i = find_senders(search, position, senders); i-- > 0;) {
            if (search->ways[senders[i]].legs + 1 != search->ways[search->last].legs ||
                routes->len >= MOST_ROUTES)
                continue;
            struct route route = trace_back(search, senders[i], arrival);
            g_array_append_val(routes, route);
        }
    }
}

void routes_find(const struct execution *window, uint32_t earlier, uint32_t later, GArray *routes)
{
    g_autofree uint32_t *by_rank = g_new(uint32_t, window->count);
    g_autofree uint32_t *senders = g_new(uint32_t, window->count);
    g_autofree struct way *ways = g_new0(struct way, window->count);
    struct search search = { window, execution_find(window, earlier), execution_find(window, later),
                             by_rank, ways };

    if (search.first == NO_EVENT || search.last == NO_EVENT)
        return;
    for (uint32_t i = 0; i < window->count; i++)
        by_rank[i] = i;
    qsort_r(by_rank, window->count, sizeof *by_rank, compare_ranks, window->rank);
    find_ways(&search, senders);
    collect_routes(&search, senders, routes);
}
