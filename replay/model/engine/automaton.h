/* A rule says that a relation has no cycle. Compiled, it is an automaton that reads the steps of
 * a walk through a web and starts again each time that it has read one pair of the relation. */
#pragma once

#include "replay/model/engine/relation.h"

struct transition {
    role_set guard; /* on the node that the step leaves */
    uint16_t from, to;
    uint8_t step;
    bool restarts; /* a cycle of the relation has at least one of these */
};

struct automaton {
    struct transition *transitions; /* by `from` */
    uint32_t transition_count, state_count;
};

struct rule {
    const char *name;
    rel (*acyclic)(void);
    role_set needs; /* if not 0, the rule adds nothing where no node has one of these roles */
    struct automaton *compiled;
};

/* Compiles the rule on first use. */
const struct automaton *automaton_of(struct rule *rule);

/* The part of `whole` that can lie on a cycle among nodes of these roles and steps (a bit for
 * each), with its states numbered afresh. The caller frees its transitions. */
struct automaton automaton_restrict(const struct automaton *whole, role_set roles, uint32_t steps);
