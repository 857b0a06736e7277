/* The language that the models are written in: regular expressions over the links of a web.
 * Relations are made only while automaton_of() compiles a rule, which also frees them. */
#pragma once

#include "replay/model/engine/role.h"

/* One move from a node to another. */
enum step {
    STEP_ADDRESS, /* these seven follow the ties of the same names and numbers */
    STEP_DATA,
    STEP_CONTROL,
    STEP_BRANCH,
    STEP_FENCED_ADDRESS,
    STEP_DECLARED,
    STEP_ASKED,

    STEP_NEXT,       /* in program order */
    STEP_NEXT_SAME,  /* the same, if it has this node's location */
    STEP_NEXT_OTHER, /* the same, if it has not */
    STEP_BIND_THREAD,
    STEP_MATCH_THREAD,
    STEP_BIND_CELL,

    /* The rest go by cell: from any cell of the access, or with STEP_STAY from this node's. */
    STEP_MATCH_CELL,
    STEP_RMW,
    STEP_RMW_BACK,
    STEP_NEXT_HERE,
    STEP_RF,
    STEP_RFE,
    STEP_RFI,
    STEP_CO,
    STEP_FR,
    STEP_LATER, /* goes on in coherence order after STEP_CO or STEP_FR */

    STEP_STAY = 0x80,
};

enum relation_kind { RELATION_STEP, RELATION_FILTER, RELATION_SEQ, RELATION_ALT, RELATION_PLUS };

struct relation {
    enum relation_kind kind;
    uint8_t step;
    role_set roles;
    const struct relation *left, *right;
};

typedef const struct relation *rel;

rel step(unsigned step);
rel is(role_set roles); /* relates each node of those roles to itself */
rel plus(rel relation);
rel star(rel relation);
rel maybe(rel relation);

rel relation_fold(enum relation_kind kind, const rel *parts);
#define seq(...) relation_fold(RELATION_SEQ, (const rel[]){ __VA_ARGS__, NULL })
#define alt(...) relation_fold(RELATION_ALT, (const rel[]){ __VA_ARGS__, NULL })

/* The pairs of `relation` that are in one thread, or on one cell. */
rel same_thread(rel relation);
rel same_location(rel relation);

/* `relation`, from one set of roles to another. */
rel from_to(role_set from, rel relation, role_set to);

rel po(void);
rel po_loc(void);
rel fenced(role_set before, role_set fences, role_set after);
rel rmw(void);
rel addr(void);
rel data(void);
rel ctrl(void);
rel declared(void);

/* Between accesses of the given roles. */
rel rf(role_set among);
rel rfe(role_set among);
rel rfi(role_set among);
rel overwrite(role_set among); /* coherence order and from-reads */

/* Reads-from, coherence order and from-reads that never leave one cell. */
rel cell_rf(void);
rel cell_co(void);
rel cell_fr(void);

void relations_free_all(void);
