#include "replay/verdict/search/window.h"

#include "replay/model/engine/components.h"
#include "replay/model/engine/moves.h"
#include "replay/verdict/search/forced.h"

/* A read with more options than this is left free, unless they are in the window anyway. */
enum { MOST_OPTIONS_ADDED = 8 };
enum { MOST_NODES_OF_AN_ISLAND = 128, COST_OF_A_NODE = 20 };

struct window {
    const struct landscape *landscape;
    const struct puzzle *whole;
    struct puzzle puzzle;
    struct guess guess;
    struct list origin;      /* by node: its index in the whole */
    struct index_map copy;   /* the reverse */
    struct index_map groups; /* those of the whole that have been copied */
};

/* Any two accesses of a cell might be linked, so each leads to the cell's initial write and back.
 */
static void possible_successors(void *context, uint32_t node, struct list *out)
{
    const struct landscape *landscape = context;
    const struct web *web = &landscape->puzzle->web;
    const struct node *at = &web->nodes[node];

    if (at->event == NO_EVENT) {
        struct slice accesses = table_get(&landscape->accesses, at->cell);
        for (uint32_t i = 0; i < accesses.count; i++)
            list_push(out, accesses.at[i]);
        return;
    }
    if (web_after(web, node) != NO_NODE)
        list_push(out, web_after(web, node));
    if (at->cell != NO_NODE) {
        list_push(out, web_initial(web, at->cell));
        list_push(out, web->first_node[at->event]);
    }
}

static bool found_island(void *context, const uint32_t *nodes, size_t count)
{
    struct landscape *landscape = context;

    for (size_t i = 0; count <= MOST_NODES_OF_AN_ISLAND && i < count; i++) {
        uint32_t event = landscape->puzzle->web.nodes[nodes[i]].event;

        landscape->island_of[nodes[i]] = nodes[0];
        if (event != NO_EVENT)
            table_add(&landscape->islands, nodes[0], event);
    }
    return true;
}

static void find_islands(struct landscape *landscape)
{
    uint32_t node_count = landscape->puzzle->web.node_count;
    struct components components = { .context = landscape,
                                     .successors = possible_successors,
                                     .found = found_island };

    landscape->island_of = indices_new(node_count, NO_INDEX);
    for (uint32_t node = 0; node < node_count; node++)
        components_explore(&components, node);
    components_clear(&components);
    table_seal(&landscape->islands, node_count);
}

bool window_is_island(const struct landscape *landscape, const GArray *moves)
{
    return landscape->island_of[g_array_index(moves, struct move, 0).node] != NO_INDEX;
}

void landscape_init(struct landscape *landscape, struct puzzle *puzzle, struct guess *guess)
{
    const struct web *web = &puzzle->web;

    *landscape = (struct landscape){ .puzzle = puzzle,
                                     .guess = guess,
                                     .place = indices_new(web->node_count, 0) };
    for (size_t i = 0; i < guess->writes.count; i++)
        landscape->place[guess->writes.at[i]] = i;
    for (uint32_t n = 0; n < web_initial(web, 0); n++)
        if (web->nodes[n].cell != NO_NODE)
            table_add(&landscape->accesses, web->nodes[n].cell, n);
    table_seal(&landscape->accesses, web->cell_count);
    find_islands(landscape);
}

void landscape_clear(struct landscape *landscape)
{
    g_free(landscape->place);
    g_free(landscape->island_of);
    table_clear(&landscape->islands);
    table_clear(&landscape->accesses);
}

static void add_node(struct list *events, const struct web *web, uint32_t node)
{
    if (node != NO_NODE && web->nodes[node].event != NO_EVENT)
        list_push(events, web->nodes[node].event);
}

static void add_few(struct list *events, const struct web *web, struct slice nodes, uint32_t most)
{
    for (uint32_t i = 0; nodes.count <= most && i < nodes.count; i++)
        add_node(events, web, nodes.at[i]);
}

static void add_neighbours(struct list *events, const struct trace *trace, uint32_t event,
                           unsigned radius)
{
    list_push(events, event);
    for (uint32_t i = 0, e = trace->previous[event]; i < radius && e != NO_EVENT;
         i++, e = trace->previous[e])
        list_push(events, e);
    for (uint32_t i = 0, e = trace->next[event]; i < radius && e != NO_EVENT;
         i++, e = trace->next[e])
        list_push(events, e);
}

static void add_cycle(struct list *events, const struct landscape *landscape, const GArray *moves,
                      unsigned radius)
{
    const struct web *web = &landscape->puzzle->web;

    if (window_is_island(landscape, moves)) {
        struct slice island = table_get(
            &landscape->islands, landscape->island_of[g_array_index(moves, struct move, 0).node]);
        for (uint32_t i = 0; i < island.count; i++)
            list_push(events, island.at[i]);
        return;
    }
    for (guint i = 0; i < moves->len; i++) {
        const struct move *move = &g_array_index(moves, struct move, i);
        uint8_t arrival = g_array_index(moves, struct move, (i ? i : moves->len) - 1).step;
        const struct node *node = &web->nodes[move->node];

        if (arrival == move->step && !move->selected &&
            (arrival == STEP_NEXT || arrival == STEP_LATER || arrival == STEP_NEXT_HERE))
            continue;
        add_neighbours(events, landscape->puzzle->trace, node->event, radius);
        if (node->cell != NO_NODE)
            add_few(events, web, table_get(&landscape->accesses, node->cell), radius);
    }
}

static void add_sources(struct list *events, const struct puzzle *whole, uint32_t node)
{
    uint32_t group = puzzle_sure_group(whole, node), cell = whole->web.nodes[node].cell;

    if (group != NO_INDEX)
        add_few(events, &whole->web, table_get(&whole->options, group), MOST_OPTIONS_ADDED);
    if (cell != NO_NODE && whole->final[cell] != NO_INDEX)
        add_few(events, &whole->web, table_get(&whole->options, whole->final[cell]),
                MOST_OPTIONS_ADDED);
}

/* Without the thread's own last store, a read would seem to follow an older one at once, which
 * arm64 orders. And a critical section must be whole. */
static void add_partners(struct list *events, const struct puzzle *whole, uint32_t node)
{
    const struct node *at = &whole->web.nodes[node];

    if (at->role == WRITE_LOCK)
        add_node(events, &whole->web, at->next_here);
    else if (at->role == WRITE_UNLOCK || (node_is(at, ALL_READS) && at->role != READ_LOCK))
        add_node(events, &whole->web, whole->own_write[node]);
}

static void grow(struct list *events, const struct puzzle *whole,
                 void (*add)(struct list *, const struct puzzle *, uint32_t))
{
    const uint32_t *first_node = whole->web.first_node;

    list_make_set(events);
    for (size_t i = 0, count = events->count; i < count; i++)
        for (uint32_t n = first_node[events->at[i]]; n < first_node[events->at[i] + 1]; n++)
            add(events, whole, n);
    list_make_set(events);
}

/* The window's copy of a group, or NO_INDEX if some option is outside. */
static uint32_t copy_group(struct window *window, uint32_t group, uint32_t *group_count)
{
    if (group == NO_INDEX)
        return NO_INDEX;
    if (index_map_get(&window->groups, group) != NO_INDEX)
        return index_map_get(&window->groups, group);
    struct slice options = table_get(&window->whole->options, group);
    for (uint32_t i = 0; i < options.count; i++)
        if (index_map_get(&window->copy, options.at[i]) == NO_INDEX)
            return NO_INDEX;
    for (uint32_t i = 0; i < options.count; i++)
        table_add(&window->puzzle.options, *group_count,
                  index_map_get(&window->copy, options.at[i]));
    *index_map_entry(&window->groups, group) = *group_count;
    return (*group_count)++;
}

/* Critical sections that are left out only hand the lock on, so those inside can do without. */
static uint32_t group_of_unlocks(struct window *window, const struct list *by_thread, uint32_t cell,
                                 uint32_t *group_count)
{
    const struct web *web = &window->puzzle.web;

    for (size_t i = 0; i < by_thread->count; i++)
        if (web->nodes[by_thread->at[i]].cell == cell &&
            web->nodes[by_thread->at[i]].role == WRITE_UNLOCK)
            table_add(&window->puzzle.options, *group_count, by_thread->at[i]);
    table_add(&window->puzzle.options, *group_count, web_initial(web, cell));
    return (*group_count)++;
}

static void copy_groups(struct window *window)
{
    struct puzzle *puzzle = &window->puzzle;
    const struct web *web = &puzzle->web;
    g_auto(scoped_list) by_thread = puzzle_nodes_by_thread(puzzle);
    uint32_t count = 0;

    for (uint32_t n = 0; n < web_initial(web, 0); n++) {
        uint32_t old = window->origin.at[n], own = window->whole->own_write[old];
        bool own_kept = own == NO_NODE || index_map_get(&window->copy, own) != NO_INDEX;

        if (web->nodes[n].role == READ_LOCK && !puzzle->not_before)
            puzzle->group[n] = group_of_unlocks(window, &by_thread, web->nodes[n].cell, &count);
        else if (own_kept || web->nodes[n].role == READ_LOCK)
            puzzle->group[n] = copy_group(window, puzzle_sure_group(window->whole, old), &count);
    }
    for (uint32_t cell = 0; cell < web->cell_count; cell++) {
        uint32_t old = window->whole->web.nodes[window->origin.at[web_initial(web, cell)]].cell;

        puzzle->final[cell] = copy_group(window, window->whole->final[old], &count);
    }
    table_seal(&puzzle->options, count);
}

static int compare_places(const void *left, const void *right, void *context)
{
    const struct window *window = context;
    const uint32_t *place = window->landscape->place, *origin = window->origin.at;

    return compare_indices(&place[origin[*(const uint32_t *)left]],
                           &place[origin[*(const uint32_t *)right]]);
}

static void copy_guess(struct window *window)
{
    const struct puzzle *puzzle = &window->puzzle;
    struct list *writes = &window->guess.writes;

    window->guess.source = indices_new(puzzle->web.node_count, NO_NODE);
    for (uint32_t n = 0; n < puzzle->web.node_count; n++) {
        if (node_is(&puzzle->web.nodes[n], ALL_WRITES))
            list_push(writes, n);
        if (puzzle->group[n] == NO_INDEX)
            continue;
        uint32_t old = window->landscape->guess->source[window->origin.at[n]];
        uint32_t source = index_map_get(&window->copy, old);
        window->guess.source[n] = source == NO_INDEX ? puzzle_some_option(puzzle, n) : source;
    }
    g_qsort_with_data(writes->at, (int)writes->count, sizeof(*writes->at), compare_places, window);
}

static int compare_cells(const void *left, const void *right, void *context)
{
    const struct node *nodes = context;

    return compare_indices(&nodes[*(const uint32_t *)left].cell,
                           &nodes[*(const uint32_t *)right].cell);
}

/* Each cell's writes share out the places that they had, in their new order. */
static void adopt_solution(struct landscape *landscape, struct window *window)
{
    const struct web *web = &window->puzzle.web;
    struct list *solved = &window->guess.writes;
    g_auto(scoped_list) places = { 0 };

    g_qsort_with_data(solved->at, (int)solved->count, sizeof(*solved->at), compare_cells,
                      web->nodes);
    for (size_t first = 0, end = 0; first < solved->count; first = end) {
        uint32_t cell = web->nodes[solved->at[first]].cell;

        for (places.count = 0; end < solved->count && web->nodes[solved->at[end]].cell == cell;
             end++)
            list_push(&places, landscape->place[window->origin.at[solved->at[end]]]);
        list_make_set(&places);
        for (size_t i = 0; i < places.count; i++) {
            uint32_t write = window->origin.at[solved->at[first + i]];

            landscape->place[write] = places.at[i];
            landscape->guess->writes.at[places.at[i]] = write;
        }
    }
    for (uint32_t n = 0; n < web->node_count; n++)
        if (window->guess.source[n] != NO_NODE && web->nodes[n].role != READ_LOCK)
            landscape->guess->source[window->origin.at[n]] =
                window->origin.at[window->guess.source[n]];
}

enum verdict window_solve(struct landscape *landscape, const GArray *moves, unsigned radius,
                          bool adopt, struct search *search)
{
    const struct puzzle *whole = landscape->puzzle;
    struct window window = { .landscape = landscape, .whole = whole };
    g_auto(scoped_list) events = { 0 };

    add_cycle(&events, landscape, moves, radius);
    grow(&events, whole, add_sources);
    grow(&events, whole, add_partners);
    window.puzzle = (struct puzzle){ .trace = whole->trace, .not_before = whole->not_before };
    web_init_part(&window.puzzle.web, &whole->web, &events, &window.origin, &window.copy);
    puzzle_prepare(&window.puzzle);
    copy_groups(&window);
    copy_guess(&window);
    link_forced(&window.puzzle, &window.guess);

    search->puzzle = &window.puzzle;
    search->guess = &window.guess;
    search->budget -= (int64_t)window.origin.count * COST_OF_A_NODE;
    enum verdict verdict = solve(search);
    if (verdict == VERDICT_ALLOWED && adopt)
        adopt_solution(landscape, &window);

    search->puzzle = NULL;
    search->guess = NULL;
    window.puzzle.not_before = NULL;
    puzzle_clear(&window.puzzle);
    guess_clear(&window.guess);
    list_clear(&window.origin);
    index_map_clear(&window.copy);
    index_map_clear(&window.groups);
    return verdict;
}
