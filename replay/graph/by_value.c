/* In a text trace only values tell who read what: a group is a cell and a value. */
#include "replay/graph/puzzle.h"

/* What the reads and writes of a synchronisation object stand for. */
enum { OBJECT_FREE, OBJECT_TAKEN };

struct grouper {
    struct puzzle *puzzle;
    struct index_map values, groups;
    struct index_map initial_bytes, final_bytes; /* address to byte */
    uint32_t group_count;
    bool *written, *unknown; /* by cell: by any write; by one whose value is not known */
};

static void map_bytes(struct index_map *bytes, const GArray *values)
{
    for (guint i = 0; i < values->len; i++) {
        const struct location_value *value = &g_array_index(values, struct location_value, i);

        for (unsigned byte = 0; byte < value->size; byte++)
            *index_map_entry(bytes, value->address + byte) = (uint8_t)(value->value >> 8 * byte);
    }
}

/* Returns a mask of the bytes that are stated. The others are 0. */
static uint64_t stated_value(const struct index_map *bytes, const struct cell *cell,
                             uint64_t *value)
{
    uint64_t mask = 0;

    *value = 0;
    for (unsigned byte = 0; bytes->count && byte < MIN(cell->size, sizeof(*value)); byte++) {
        uint32_t stated = index_map_get(bytes, cell->address + byte);

        if (stated != NO_INDEX) {
            *value |= (uint64_t)stated << 8 * byte;
            mask |= (uint64_t)UINT8_MAX << 8 * byte;
        }
    }
    return mask;
}

static bool value_of(const struct grouper *grouper, uint32_t at, uint64_t *value)
{
    const struct web *web = &grouper->puzzle->web;
    const struct node *node = &web->nodes[at];
    const struct cell *cell = &web->cells[node->cell];

    if (node->event == NO_EVENT) {
        stated_value(&grouper->initial_bytes, cell, value);
        return !cell->allocated;
    }
    if (cell->size)
        return puzzle_value(grouper->puzzle, at, value);
    *value = node_is(node, ROLE(READ_LOCK) | ROLE(WRITE_UNLOCK)) ? OBJECT_FREE : OBJECT_TAKEN;
    return node->role != READ_RMW_RELAXED;
}

static uint32_t group_of(struct grouper *grouper, uint32_t cell, uint64_t value)
{
    uint32_t *number = index_map_entry(&grouper->values, value);

    *number = MIN(*number, grouper->values.count - 1);
    uint32_t *group = index_map_entry(&grouper->groups, pair_key(cell, *number));
    if (*group == NO_INDEX)
        *group = grouper->group_count++;
    return *group;
}

static void add_write(struct grouper *grouper, uint32_t write)
{
    struct puzzle *puzzle = grouper->puzzle;
    uint32_t cell = puzzle->web.nodes[write].cell;
    bool initial = write == web_initial(&puzzle->web, cell);
    uint64_t value, final;
    bool known = value_of(grouper, write, &value);

    grouper->unknown[cell] |= !known;
    if (known)
        table_add(&puzzle->options, group_of(grouper, cell, value), write);

    uint64_t mask = stated_value(&grouper->final_bytes, &puzzle->web.cells[cell], &final);
    if (mask && puzzle->final[cell] == NO_INDEX)
        puzzle->final[cell] = grouper->group_count++;
    if (mask && (!known || (value & mask) == final) && !(initial && grouper->written[cell]))
        table_add(&puzzle->options, puzzle->final[cell], write);
    grouper->written[cell] |= !initial;
}

static void add_read(struct grouper *grouper, uint32_t read)
{
    struct puzzle *puzzle = grouper->puzzle;
    uint32_t cell = puzzle->web.nodes[read].cell;
    uint64_t value;

    /* A wait for something that the trace never signals tells nothing. */
    if (!puzzle->web.cells[cell].size && !grouper->written[cell])
        return;
    if (value_of(grouper, read, &value) && !grouper->unknown[cell])
        puzzle->group[read] = group_of(grouper, cell, value);
}

static bool final_untouched(struct grouper *grouper)
{
    const struct web *web = &grouper->puzzle->web;
    struct index_map *bytes = &grouper->final_bytes;

    for (uint32_t cell = 0; cell < web->cell_count; cell++)
        for (unsigned byte = 0; byte < MIN(web->cells[cell].size, sizeof(uint64_t)); byte++)
            if (index_map_get(bytes, web->cells[cell].address + byte) != NO_INDEX)
                *index_map_entry(bytes, web->cells[cell].address + byte) = NO_INDEX;
    for (size_t i = 0; i < bytes->capacity; i++) {
        uint32_t initial = index_map_get(&grouper->initial_bytes, bytes->slots[i].key);

        if (bytes->slots[i].used && bytes->slots[i].index != NO_INDEX &&
            bytes->slots[i].index != (initial == NO_INDEX ? 0 : initial))
            return true;
    }
    return false;
}

uint32_t puzzle_group_by_value(struct puzzle *puzzle)
{
    const struct web *web = &puzzle->web;
    g_auto(scoped_list) nodes = puzzle_nodes_by_thread(puzzle);
    g_autofree bool *written = g_new0(bool, web->cell_count + 1);
    g_autofree bool *unknown = g_new0(bool, web->cell_count + 1);
    struct grouper grouper = { .puzzle = puzzle, .written = written, .unknown = unknown };

    map_bytes(&grouper.initial_bytes, puzzle->trace->initial);
    map_bytes(&grouper.final_bytes, puzzle->trace->final);
    for (size_t i = 0; i < nodes.count; i++)
        if (node_is(&web->nodes[nodes.at[i]], ALL_WRITES))
            add_write(&grouper, nodes.at[i]);
    for (uint32_t cell = 0; cell < web->cell_count; cell++)
        add_write(&grouper, web_initial(web, cell));
    for (size_t i = 0; i < nodes.count; i++)
        if (node_is(&web->nodes[nodes.at[i]], ALL_READS))
            add_read(&grouper, nodes.at[i]);
    puzzle->final_untouched = final_untouched(&grouper);
    index_map_clear(&grouper.values);
    index_map_clear(&grouper.groups);
    index_map_clear(&grouper.initial_bytes);
    index_map_clear(&grouper.final_bytes);
    return grouper.group_count;
}
