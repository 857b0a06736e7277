/* Indices over a graph that answer "what happened next to this location?" in constant time, so
 * that a question about a few events costs the same in a trace of any length. */
#pragma once

#include "replay/graph/graph.h"
#include "trace/index_map.h"

struct history {
    const struct graph *graph;
    /* For an access, the neighbouring accesses of its address in the graph's order, and the next
     * store among them. NO_EVENT where there is none. */
    uint32_t *earlier, *later, *overwriter;
    struct index_map first, last; /* the ends of those chains, by address */
    /* One interleaving of the threads that keeps each in program order, and its inverse. Both
     * are NULL in a recording, whose events already stand in such an order. */
    uint32_t *interleaving, *position;
};

/* `graph` must outlive the result. */
struct history *history_build(const struct graph *graph);
void history_free(struct history *history);

static inline uint32_t history_event_at(const struct history *history, uint32_t position)
{
    return history->interleaving ? history->interleaving[position] : position;
}

static inline uint32_t history_position_of(const struct history *history, uint32_t event)
{
    return history->position ? history->position[event] : event;
}

/* Whether no other store could have given a load or an rmw its value. */
bool history_proves_source(const struct history *history, uint32_t load);

/* Whether the trace leaves no doubt that store `older` took effect before store `newer`, as the
 * graph has it. `older` may be NO_EVENT, for the initial value. */
bool history_proves_overwrite(const struct history *history, uint32_t older, uint32_t newer);

/* What `store` overwrote. False if the trace does not tell. */
bool history_value_before(const struct history *history, uint32_t store, uint64_t *value);
