#include "replay/verdict/search/forced.h"

#include "replay/verdict/search/counting.h"

/* In a longer list of options, another is as good as certain to be possible. */
enum { MOST_OPTIONS_WEIGHED = 32 };

static uint32_t only_option(const struct puzzle *puzzle, uint32_t read)
{
    uint32_t group = puzzle_sure_group(puzzle, read), possible = 0;

    if (group == NO_INDEX)
        return NO_NODE;
    struct slice options = table_get(&puzzle->options, group);
    if (options.count > MOST_OPTIONS_WEIGHED)
        return NO_NODE;
    for (uint32_t i = 0; i < options.count; i++)
        possible += puzzle_may_read(puzzle, read, options.at[i]);
    return possible == 1 || options.count == 1 ? puzzle_some_option(puzzle, read) : NO_NODE;
}

/* By write: whether its thread writes the cell again. */
static bool *find_rewritten(const struct puzzle *puzzle)
{
    bool *rewritten = g_new0(bool, puzzle->web.node_count + 1);

    for (uint32_t n = 0; n < puzzle->web.node_count; n++)
        if (node_is(&puzzle->web.nodes[n], ALL_WRITES) && puzzle->own_write[n] != NO_NODE)
            rewritten[puzzle->own_write[n]] = true;
    return rewritten;
}

static bool must_precede_last(const struct web *web, uint32_t write, uint32_t last)
{
    return web->nodes[write].cell == web->nodes[last].cell && write != last &&
           web->nodes[write].event != NO_EVENT;
}

void link_last(struct puzzle *puzzle, const struct guess *guess, uint32_t last, struct list *linked)
{
    g_autofree bool *rewritten = find_rewritten(puzzle);

    for (size_t i = 0; i < guess->writes.count; i++) {
        uint32_t write = guess->writes.at[i];

        if (!rewritten[write] && must_precede_last(&puzzle->web, write, last)) {
            web_link(&puzzle->web, write, last, TIE_COHERENCE);
            list_push(linked, write);
        }
    }
}

/* Program order, and the initial and final values. */
static void link_stated(struct puzzle *puzzle)
{
    struct web *web = &puzzle->web;
    g_autofree bool *rewritten = find_rewritten(puzzle);

    for (uint32_t n = 0; n < web_initial(web, 0); n++) {
        if (!node_is(&web->nodes[n], ALL_WRITES))
            continue;
        uint32_t cell = web->nodes[n].cell, own = puzzle->own_write[n];
        web_link(web, own == NO_NODE ? web_initial(web, cell) : own, n, TIE_COHERENCE);
        if (rewritten[n] || puzzle->final[cell] == NO_INDEX)
            continue;
        struct slice last = table_get(&puzzle->options, puzzle->final[cell]);
        if (last.count == 1 && must_precede_last(web, n, last.at[0]))
            web_link(web, n, last.at[0], TIE_COHERENCE);
    }
}

/* Quadratic, so only for the window of a recording. */
static void link_by_time(struct puzzle *puzzle, const struct guess *guess)
{
    struct web *web = &puzzle->web;

    for (size_t i = 0; i < guess->writes.count; i++) {
        for (size_t j = 0; j < guess->writes.count; j++) {
            const struct node *a = &web->nodes[guess->writes.at[i]];
            const struct node *b = &web->nodes[guess->writes.at[j]];

            if (a->cell == b->cell && a->event != NO_EVENT && b->event != NO_EVENT &&
                a->thread != b->thread && event_is_access(&web->events[a->event]) &&
                puzzle_surely_before(puzzle, a->event, b->event))
                web_link(web, guess->writes.at[i], guess->writes.at[j], TIE_COHERENCE);
        }
    }
}

/* Runs of writes that nothing can come between: each is an rmw that reads the one before. */
struct runs {
    uint32_t *first, *last; /* by write; `last` is kept for a run's first write */
    struct list links;      /* from, to, from, to, ... */
};

static void find_runs(struct runs *runs, const struct web *web)
{
    g_autofree uint32_t *next = indices_new(web->node_count, NO_NODE);
    g_autofree bool *continues = g_new0(bool, web->node_count + 1);

    for (uint32_t n = 0; n < web->node_count; n++) {
        uint32_t source = web->nodes[n].source;

        runs->first[n] = runs->last[n] = n;
        if (source != NO_NODE && next[source] == NO_NODE && web_other_half(web, n) != NO_NODE) {
            next[source] = web_other_half(web, n);
            continues[next[source]] = true;
        }
    }
    for (uint32_t first = 0; first < web->node_count; first++) {
        for (uint32_t n = first; !continues[first] && n != NO_NODE; n = next[n]) {
            runs->first[n] = first;
            runs->last[first] = n;
        }
    }
}

static void note_link(struct runs *runs, uint32_t from, uint32_t to)
{
    list_push(&runs->links, from);
    list_push(&runs->links, to);
}

static void note_order(struct runs *runs, uint32_t earlier, uint32_t later, bool stated)
{
    uint32_t from = runs->last[runs->first[earlier]], to = runs->first[later];

    if (runs->first[earlier] != to && (from != earlier || to != later))
        note_link(runs, from, to);
    if (!stated)
        note_link(runs, earlier, later);
}

/* The writes that one thread sees of a cell, it sees in coherence order. */
static void note_observations(struct runs *runs, const struct web *web)
{
    g_autofree uint32_t *seen_before = indices_new(web->node_count, NO_NODE);

    for (uint32_t i = 0; i < web->node_count; i++)
        for (uint32_t l = web->nodes[i].links; l != NO_NODE; l = web->links[l].next)
            if (web->links[l].tie == TIE_COHERENCE)
                note_order(runs, i, web->links[l].to, true);
    for (uint32_t n = 0; n < web->node_count; n++) {
        const struct node *node = &web->nodes[n];
        uint32_t seen = node_is(node, ALL_WRITES) ? n : node->source;

        if (seen != NO_NODE && seen_before[n] != NO_NODE && seen != seen_before[n])
            note_order(runs, seen_before[n], seen, false);
        if (node->next_here != NO_NODE)
            seen_before[node->next_here] = seen == NO_NODE ? seen_before[n] : seen;
    }
}

/* Where observations contradict each other, the links that go against the guess are left out.
 * The cycle that remains then has the loads in it, which tell the user more than bare stores. */
static void link_observed(struct web *web, struct guess *guess, const struct list *links)
{
    for (size_t i = 0; i < links->count; i += 2)
        web_link(web, links->at[i], links->at[i + 1], TIE_COHERENCE);
    if (guess_fit(guess, web))
        return;
    for (size_t i = links->count; i; i -= 2)
        web_unlink(web, links->at[i - 2]);

    g_autofree uint32_t *place = indices_new(web->node_count, 0);
    for (size_t i = 0; i < guess->writes.count; i++)
        place[guess->writes.at[i]] = i;
    for (size_t i = 0; i < links->count; i += 2)
        if (place[links->at[i]] < place[links->at[i + 1]])
            web_link(web, links->at[i], links->at[i + 1], TIE_COHERENCE);
}

bool link_forced(struct puzzle *puzzle, struct guess *guess)
{
    struct web *web = &puzzle->web;
    g_autofree uint32_t *counted = puzzle->not_before ? NULL : sources_by_counting(puzzle);

    for (uint32_t n = 0; n < web->node_count; n++) {
        uint32_t source = counted && counted[n] != NO_NODE ? counted[n] : only_option(puzzle, n);

        if (source != NO_NODE)
            web_read_from(web, n, source);
    }
    link_stated(puzzle);
    if (puzzle->not_before)
        link_by_time(puzzle, guess);
    if (!guess_fit(guess, web))
        return false;

    g_autofree uint32_t *first = indices_new(web->node_count, 0);
    g_autofree uint32_t *last = indices_new(web->node_count, 0);
    struct runs runs = { .first = first, .last = last };
    find_runs(&runs, web);
    note_observations(&runs, web);
    link_observed(web, guess, &runs.links);
    list_clear(&runs.links);
    return true;
}
