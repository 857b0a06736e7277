/* Searches a region of a web for a cycle of one rule's relation. */
#pragma once

#include "replay/model/engine/automaton.h"
#include "replay/model/engine/web.h"

/* Nodes that all lie on cycles of program order and communication with each other. */
struct region {
    const struct web *web;
    const uint32_t *nodes;
    size_t count;
    const uint32_t *place; /* by node: its index in `nodes`, or NO_NODE */
    role_set roles;        /* those that occur */
    uint32_t steps;        /* a bit for each step that may occur */
};

/* One move of a cycle. */
struct move {
    uint32_t node;
    uint8_t step;  /* to the next move's node */
    bool selected; /* the relation asked for this node's role in particular */
};

struct definition {
    struct rule *const *rules; /* ends with NULL */
    const char *keeps_order;   /* why a pair with no barrier stays in order, where one can */
};

struct check {
    const struct definition *model;
    /* If not NULL, gets a shortest cycle (struct move) of each knot of cycles that break a
     * rule, and
     * returns whether to look for more. */
    bool (*found)(void *context, const char *rule, const GArray *moves);
    void *context;
    uint64_t work;  /* grows by the number of vertices visited */
    bool satisfied; /* no more cycles are wanted */
};

/* Unknown if the search would pass its limit on memory. */
enum verdict product_search(const struct region *region, struct rule *rule, struct check *check);
