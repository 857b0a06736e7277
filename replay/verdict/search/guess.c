#include "replay/verdict/search/guess.h"

/* Whether a write is among a group's options, without a scan of a long list. */
static bool is_option(const struct puzzle *puzzle, uint32_t group, uint32_t write)
{
    const struct node *nodes = puzzle->web.nodes;
    struct slice options = table_get(&puzzle->options, group);
    uint32_t low = 0, high = options.count;

    if (puzzle->not_before)
        return slice_has(options, write);
    if (nodes[write].event == NO_EVENT)
        return options.count && options.at[options.count - 1] == write;
    while (low < high) {
        uint32_t middle = low + (high - low) / 2, other = options.at[middle];

        if (nodes[other].event != NO_EVENT &&
            pair_key(nodes[other].thread, other) < pair_key(nodes[write].thread, write))
            low = middle + 1;
        else
            high = middle;
    }
    return low < options.count && options.at[low] == write;
}

static uint32_t choose_source(const struct puzzle *puzzle, uint32_t read, uint32_t likely)
{
    uint32_t group = puzzle_sure_group(puzzle, read);

    if (group == NO_INDEX)
        return NO_NODE;
    if (is_option(puzzle, group, likely) && puzzle_may_read(puzzle, read, likely))
        return likely;
    return puzzle_some_option(puzzle, read);
}

void guess_init(struct guess *guess, const struct puzzle *puzzle, const uint32_t *order)
{
    const struct web *web = &puzzle->web;
    g_auto(scoped_list) latest = { 0 };

    *guess = (struct guess){ .source = indices_new(web->node_count, NO_NODE) };
    for (uint32_t cell = 0; cell < web->cell_count; cell++) {
        list_push(&guess->writes, web_initial(web, cell));
        list_push(&latest, web_initial(web, cell));
    }
    for (uint32_t i = 0; latest.count && i < web->event_count; i++) {
        for (uint32_t n = web->first_node[order[i]]; n < web->first_node[order[i] + 1]; n++) {
            if (node_is(&web->nodes[n], ALL_READS)) {
                guess->source[n] = choose_source(puzzle, n, latest.at[web->nodes[n].cell]);
            } else if (node_is(&web->nodes[n], ALL_WRITES)) {
                list_push(&guess->writes, n);
                latest.at[web->nodes[n].cell] = n;
            }
        }
    }
}

void guess_clear(struct guess *guess)
{
    list_clear(&guess->writes);
    g_free(guess->source);
}

enum fit_state { UNREACHED, WAITING, PLACED };

struct fitter {
    const struct web *web;
    uint32_t *blockers; /* by write: how many links into it come from writes not yet placed */
    uint8_t *state;
    struct list ready, placed;
};

/* The write that nothing may separate from this one: an rmw that reads it, or a lock's unlock. */
static uint32_t inseparable(const struct web *web, uint32_t write)
{
    if (web->nodes[write].role == WRITE_LOCK)
        return web->nodes[write].next_here;
    for (uint32_t r = web->nodes[write].readers; r != NO_NODE; r = web->nodes[r].readers)
        if (web_other_half(web, r) != NO_NODE)
            return web_other_half(web, r);
    return NO_NODE;
}

static void place(struct fitter *fitter, uint32_t write)
{
    const struct web *web = fitter->web;

    fitter->state[write] = PLACED;
    list_push(&fitter->placed, write);
    for (uint32_t i = web->nodes[write].links; i != NO_NODE; i = web->links[i].next) {
        uint32_t to = web->links[i].to;

        if (web->links[i].tie == TIE_COHERENCE && !--fitter->blockers[to] &&
            fitter->state[to] == WAITING)
            list_push(&fitter->ready, to);
    }
}

static void place_ready(struct fitter *fitter)
{
    for (size_t i = 0; i < fitter->ready.count; i++)
        for (uint32_t write = fitter->ready.at[i];
             write != NO_NODE && node_is(&fitter->web->nodes[write], ALL_WRITES) &&
             fitter->state[write] != PLACED && !fitter->blockers[write];
             write = inseparable(fitter->web, write))
            place(fitter, write);
    fitter->ready.count = 0;
}

bool guess_fit(struct guess *guess, const struct web *web)
{
    g_autofree uint32_t *blockers = indices_new(web->node_count, 0);
    g_autofree uint8_t *state = g_new0(uint8_t, web->node_count + 1);
    struct fitter fitter = { .web = web, .blockers = blockers, .state = state };

    for (uint32_t i = 0; i < web->link_count; i++)
        blockers[web->links[i].to] += web->links[i].tie == TIE_COHERENCE;
    for (size_t i = 0; i < guess->writes.count; i++) {
        uint32_t write = guess->writes.at[i];

        state[write] = MAX(state[write], WAITING);
        list_push(&fitter.ready, write);
        place_ready(&fitter);
    }
    bool fits = fitter.placed.count == guess->writes.count;
    list_clear(&fitter.ready);
    list_clear(fits ? &guess->writes : &fitter.placed);
    if (fits)
        guess->writes = fitter.placed;
    return fits;
}

struct completion guess_apply(struct guess *guess, struct puzzle *puzzle)
{
    struct web *web = &puzzle->web;
    g_autofree uint32_t *latest = indices_new(web->cell_count, NO_NODE);
    struct completion completion = { 0 };

    for (size_t i = 0; i < guess->writes.count; i++) {
        uint32_t write = guess->writes.at[i], *before = &latest[web->nodes[write].cell];
        uint32_t read = web_other_half(web, write);

        if (read != NO_NODE && guess->source[read] != NO_NODE &&
            is_option(puzzle, puzzle->group[read], *before))
            guess->source[read] = *before;
        if (*before != NO_NODE) {
            web_link(web, *before, write, TIE_COHERENCE);
            list_push(&completion.linked, *before);
        }
        *before = write;
    }
    for (uint32_t n = 0; n < web->node_count; n++) {
        if (web->nodes[n].source != NO_NODE) {
            guess->source[n] = web->nodes[n].source;
        } else if (guess->source[n] != NO_NODE) {
            web_read_from(web, n, guess->source[n]);
            list_push(&completion.read, n);
        }
    }
    for (uint32_t cell = 0; cell < web->cell_count; cell++)
        if (puzzle->final[cell] != NO_INDEX &&
            !is_option(puzzle, puzzle->final[cell], latest[cell]))
            list_push(&completion.wrongly_last, latest[cell]);
    return completion;
}

void completion_take_back(struct completion *completion, struct web *web)
{
    while (completion->linked.count)
        web_unlink(web, list_pop(&completion->linked));
    while (completion->read.count)
        web_unread(web, list_pop(&completion->read));
    list_clear(&completion->linked);
    list_clear(&completion->read);
    list_clear(&completion->wrongly_last);
}
