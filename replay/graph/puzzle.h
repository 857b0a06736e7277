/* What a trace leaves open: for each read, the writes that could have given it its value.
 * Reads with the same options share a group, so that a flag stored a million times costs a
 * million entries and not their square. */
#pragma once

#include "replay/graph/table.h"
#include "replay/model/engine/web.h"

struct puzzle {
    const struct trace *trace;
    struct web web;
    struct table options; /* by group: write nodes, each thread's together and in order */
    uint32_t *group;      /* by node; NO_INDEX for a read that may have seen anything */
    bool *doubtful;       /* by node: the read's options are likely, but prove nothing */
    uint32_t *own_write;  /* by node: the thread's latest earlier write of the cell, or NO_NODE */
    uint32_t *final;      /* by cell: the group that its last write must be in, or NO_INDEX */
    int64_t *not_before;  /* by event of a recording: it took effect after this time, or -1 */
    bool final_untouched; /* a final value differs from the initial one, where nothing stored */
};

void puzzle_init(struct puzzle *puzzle, const struct trace *trace);
void puzzle_clear(struct puzzle *puzzle);

/* Given its web, makes a puzzle in which every read is free. */
void puzzle_prepare(struct puzzle *puzzle);

/* Fill in the groups, and return how many there are. */
uint32_t puzzle_group_by_value(struct puzzle *puzzle);
uint32_t puzzle_group_by_time(struct puzzle *puzzle);

/* The nodes of all events, thread by thread. */
struct list puzzle_nodes_by_thread(const struct puzzle *puzzle);

/* The value that a node of a memory access reads or writes. False if it is not known. */
bool puzzle_value(const struct puzzle *puzzle, uint32_t node, uint64_t *value);

/* Whether program order lets `read` see `write`. */
bool puzzle_may_read(const struct puzzle *puzzle, uint32_t read, uint32_t write);

/* An option of a read that has a group: if possible, one that program order lets it see.
 * NO_NODE if nothing but its own rmw stores the value. */
uint32_t puzzle_some_option(const struct puzzle *puzzle, uint32_t read);

/* Whether the times of a recording prove that one event was over before another began. */
static inline bool puzzle_surely_before(const struct puzzle *puzzle, uint32_t first,
                                        uint32_t second)
{
    return (int64_t)puzzle->trace->events[first].time <= puzzle->not_before[second];
}

/* The group of a read, if its options are all that it can have seen. */
static inline uint32_t puzzle_sure_group(const struct puzzle *puzzle, uint32_t read)
{
    return puzzle->doubtful[read] ? NO_INDEX : puzzle->group[read];
}
