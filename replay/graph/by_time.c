/* In a recording by traps, an event took effect after its thread's previous trap and before its
 * own time. A read may have seen any write with its value that had begun before the read was over
 * and was not surely overwritten before the read began.
 *
 * Code that was not probed stores too. A read that no recorded write explains is left free, and
 * casts doubt on every read of its cell. */
#include "replay/graph/puzzle.h"

enum { MAX_OPTIONS = 64 };

struct timer {
    struct puzzle *puzzle;
    struct table writes;    /* by cell, in the order in which they began */
    uint32_t *longer;       /* by write: the latest place before its own that ended later */
    uint32_t *only_group;   /* by write: the group of reads that have no other option */
    bool *foreign;          /* by cell: it has shown a value that no recorded write explains */
    uint32_t *initial_read; /* by cell: a read that can have seen only the initial value */
    struct list matching, unknown;
    uint32_t group_count;
};

static int64_t began(const struct puzzle *puzzle, uint32_t node)
{
    return puzzle->not_before[puzzle->web.nodes[node].event];
}

static int64_t ended(const struct puzzle *puzzle, uint32_t node)
{
    return (int64_t)puzzle->web.events[puzzle->web.nodes[node].event].time;
}

static void bound_events(struct puzzle *puzzle)
{
    const struct trace *trace = puzzle->trace;

    puzzle->not_before = g_new(int64_t, trace->event_count + 1);
    for (uint32_t i = 0; i < trace->event_count; i++) {
        uint32_t previous = trace->previous[i];

        if (previous == NO_EVENT)
            puzzle->not_before[i] =
                trace->events[i].kind == EVENT_START ? (int64_t)trace->events[i].time - 1 : -1;
        else if (trace->events[previous].time < trace->events[i].time)
            puzzle->not_before[i] = (int64_t)trace->events[previous].time;
        else
            puzzle->not_before[i] = puzzle->not_before[previous];
    }
}

static int compare_beginnings(const void *left, const void *right, void *puzzle)
{
    int64_t a = began(puzzle, *(const uint32_t *)left), b = began(puzzle, *(const uint32_t *)right);

    return (a > b) - (a < b);
}

static void index_writes(struct timer *timer)
{
    struct puzzle *puzzle = timer->puzzle;
    const struct web *web = &puzzle->web;

    for (uint32_t n = 0; n < web_initial(web, 0); n++)
        if (node_is(&web->nodes[n], ALL_WRITES))
            table_add(&timer->writes, web->nodes[n].cell, n);
    table_seal(&timer->writes, web->cell_count);
    for (uint32_t cell = 0; cell < web->cell_count; cell++) {
        struct slice writes = table_get(&timer->writes, cell);

        g_qsort_with_data(writes.at, (int)writes.count, sizeof(*writes.at), compare_beginnings,
                          puzzle);
        for (uint32_t i = 0; i < writes.count; i++) {
            uint32_t place = i - 1;

            while (place != NO_INDEX &&
                   ended(puzzle, writes.at[place]) <= ended(puzzle, writes.at[i]))
                place = timer->longer[writes.at[place]];
            timer->longer[writes.at[i]] = place;
        }
    }
}

static uint32_t last_begun_before(const struct puzzle *puzzle, struct slice writes, int64_t time)
{
    uint32_t low = 0, high = writes.count;

    while (low < high) {
        uint32_t middle = low + (high - low) / 2;

        if (began(puzzle, writes.at[middle]) < time)
            low = middle + 1;
        else
            high = middle;
    }
    return low - 1;
}

static void weigh_write(struct timer *timer, uint32_t read, uint64_t value, uint32_t write)
{
    uint64_t stored;
    bool known = puzzle_value(timer->puzzle, write, &stored);

    if (puzzle_may_read(timer->puzzle, read, write))
        if (!known || stored == value)
            list_push(known ? &timer->matching : &timer->unknown, write);
}

/* Sorts the writes that `read` may have seen into `matching` and `unknown`. Returns whether it
 * may have seen the initial value too. */
static bool gather(struct timer *timer, uint32_t read, uint64_t value)
{
    const struct puzzle *puzzle = timer->puzzle;
    struct slice writes = table_get(&timer->writes, puzzle->web.nodes[read].cell);
    uint32_t own = puzzle->own_write[read];
    bool overwritten = own != NO_NODE;
    int64_t horizon = overwritten ? began(puzzle, own) : -1;

    timer->matching.count = timer->unknown.count = 0;
    for (uint32_t place = last_begun_before(puzzle, writes, ended(puzzle, read));
         place != NO_INDEX && timer->matching.count + timer->unknown.count <= MAX_OPTIONS;) {
        uint32_t write = writes.at[place];

        if (ended(puzzle, write) <= horizon) {
            place = timer->longer[write];
            continue;
        }
        if (ended(puzzle, write) <= began(puzzle, read)) {
            overwritten = true;
            horizon = MAX(horizon, began(puzzle, write));
        }
        weigh_write(timer, read, value, write);
        place--;
    }
    return !overwritten;
}

static void set_options(struct timer *timer, uint32_t read, const uint32_t *options, size_t count)
{
    uint32_t fresh = NO_INDEX, *group = count == 1 ? &timer->only_group[options[0]] : &fresh;

    if (*group == NO_INDEX) {
        *group = timer->group_count++;
        for (size_t i = 0; i < count; i++)
            table_add(&timer->puzzle->options, *group, options[i]);
    }
    timer->puzzle->group[read] = *group;
}

/* An initial value is known once a read has seen what nothing else could give it. */
static void weigh_initial(struct timer *timer, uint32_t read, uint64_t value)
{
    const struct web *web = &timer->puzzle->web;
    uint32_t cell = web->nodes[read].cell, *first = &timer->initial_read[cell];
    uint64_t initial = 0;

    if (*first == NO_NODE && !timer->matching.count && !timer->unknown.count)
        *first = read;
    if (*first != NO_NODE)
        puzzle_value(timer->puzzle, *first, &initial);
    if (initial == value)
        list_push(&timer->matching, web_initial(web, cell));
    else if (*first == NO_NODE)
        list_push(&timer->unknown, web_initial(web, cell));
}

static void group_memory_read(struct timer *timer, uint32_t read)
{
    struct puzzle *puzzle = timer->puzzle;
    uint64_t value;

    if (!puzzle_value(puzzle, read, &value))
        return;
    if (gather(timer, read, value))
        weigh_initial(timer, read, value);

    const struct list *options = timer->matching.count ? &timer->matching : &timer->unknown;
    if (!options->count)
        timer->foreign[puzzle->web.nodes[read].cell] = true;
    else if (timer->matching.count + timer->unknown.count <= MAX_OPTIONS)
        set_options(timer, read, options->at, options->count);
    puzzle->doubtful[read] = timer->matching.count && timer->unknown.count;
}

/* A release is stamped before its call and an acquire after, so the trace has a lock's order
 * right. It has only a likely order of posts. */
static void group_object_reads(struct timer *timer)
{
    struct puzzle *puzzle = timer->puzzle;
    const struct web *web = &puzzle->web;
    g_autofree uint32_t *latest = indices_new(web->cell_count, NO_NODE);

    for (uint32_t n = 0; n < web_initial(web, 0); n++) {
        const struct node *node = &web->nodes[n];
        uint8_t kind = web->events[node->event].kind;

        if (node->cell == NO_NODE || web->cells[node->cell].size)
            continue;
        uint32_t write = latest[node->cell];
        if (node_is(node, ALL_WRITES)) {
            latest[node->cell] = n;
            continue;
        }
        puzzle->doubtful[n] = kind == EVENT_POST || kind == EVENT_AWAIT ||
                              (write != NO_NODE && web->nodes[write].role == WRITE_LOCK);
        write = write == NO_NODE ? web_initial(web, node->cell) : write;
        set_options(timer, n, &write, 1);
    }
}

uint32_t puzzle_group_by_time(struct puzzle *puzzle)
{
    const struct web *web = &puzzle->web;
    struct timer timer = { .puzzle = puzzle,
                           .longer = indices_new(web->node_count, NO_INDEX),
                           .only_group = indices_new(web->node_count, NO_INDEX),
                           .foreign = g_new0(bool, web->cell_count + 1),
                           .initial_read = indices_new(web->cell_count, NO_NODE) };

    bound_events(puzzle);
    index_writes(&timer);
    group_object_reads(&timer);
    for (uint32_t n = 0; n < web->node_count; n++)
        if (node_is(&web->nodes[n], ALL_READS) && web->cells[web->nodes[n].cell].size)
            group_memory_read(&timer, n);
    for (uint32_t n = 0; n < web->node_count; n++)
        if (node_is(&web->nodes[n], ALL_READS) && timer.foreign[web->nodes[n].cell])
            puzzle->doubtful[n] = true;
    table_clear(&timer.writes);
    list_clear(&timer.matching);
    list_clear(&timer.unknown);
    g_free(timer.longer);
    g_free(timer.only_group);
    g_free(timer.foreign);
    g_free(timer.initial_read);
    return timer.group_count;
}
