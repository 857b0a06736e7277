/* A straight line of instructions that ends at a trap, with all that is needed to work out its
 * events from the registers there. A span may also use the registers of a trap at its start. */
#pragma once

#include "tracer/calls.h"
#include "tracer/x86/uprobe/lift.h"

enum item_kind { ITEM_ACCESS, ITEM_FENCE, ITEM_CALL, ITEM_RETURN };

/* Something to observe. Steps are those of the function's flow graph. */
struct item {
    uint32_t site; /* index into module_sites(); unused for a return */
    uint32_t step;
    uint32_t position; /* the first step whose trap can tell of it */
    uint8_t kind;
    uint8_t condition; /* on the flags at the trap: for what lies on one arm of its branch */
    uint8_t call;      /* enum library_call; CALL_NONE for the return from any tail call */
    bool tail_call;
    bool essential;
};

/* How well an item will be known. */
enum quality {
    QUALITY_UNSEEN,
    QUALITY_NO_VALUE,
    QUALITY_PEEKED_LATE, /* read from memory, an unknown time after the thread's last trap */
    QUALITY_PEEKED,
    QUALITY_EXACT,
};

struct call_terms {
    term_id arguments[CALL_ARGUMENTS];
    term_id input, result;
    term_id return_address, stack_after;
};

struct span_item {
    struct item item;
    uint8_t quality;
    uint8_t access; /* index into the span's, or NO_ACCESS */
    struct call_terms call;
};

enum { NO_ACCESS = UINT8_MAX, NO_PEEK = UINT8_MAX };

enum peek_role {
    PEEK_PRIVATE, /* nobody else writes there, so the value is exact */
    PEEK_POINTER, /* the base of the next peek, which is good if this is what the program loaded */
    PEEK_LOADED,
    PEEK_STORED,
    PEEK_STRING, /* the bytes up to the end of a string move */
    PEEK_CALL_OUTPUT,
};

struct span_peek {
    struct peek peek;
    term_id term; /* for PEEK_PRIVATE and PEEK_POINTER */
    uint8_t access;
    uint8_t role;
    uint8_t number; /* among its trap's peeks, or NO_PEEK */
    bool at_start;
};

struct span {
    uint64_t trap_address;
    uint32_t first_step, trap_step;
    term_id at_trap[SNAPSHOT_REGISTERS];
    struct term *terms;
    struct access *accesses; /* those of another span's items too, as they may overwrite ours */
    struct span_item *items;
    struct span_peek *peeks;
    uint16_t term_count;
    uint8_t access_count, item_count, peek_count;

    /* Set by the planner. */
    const struct flow_graph *graph;
    bool needs_start; /* control also reaches the trap by ways that skip the items */
    bool runs_ahead;  /* an item's instruction runs just after the trap */

    /* Kept by the engine. */
    uint32_t hits;
    bool met_shared_memory, retired;
};

/* One function's instructions. */
struct listing {
    const struct flow_graph *graph;
    struct instruction *instructions; /* by step */
    bool *shared;                     /* whether the step is an access site */
};

enum span_start {
    START_UNSEEN,
    START_AT_BRANCHES, /* each jump or branch that leads to the first step has a trap */
    START_AT_TRAP,
};

struct span_request {
    const struct item *items;
    uint32_t item_count;
    uint32_t first_step, trap_step;
    uint8_t start;
};

/* NULL if the line is too long. */
struct span *span_build(const struct listing *listing, const struct span_request *request);
void span_free(struct span *span);
