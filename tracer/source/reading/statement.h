/* One statement of the source, as the list of what it may do to memory, in the order of doing. */
#pragma once

#include "tracer/source/reading/context.h"
#include "tracer/source/words/ordering.h"

/* Beside the kinds from SITE_LOAD to SITE_FENCE. */
enum {
    OPERATION_CALL = SITE_CALL,        /* of something that is no word */
    OPERATION_LOCAL = SITE_KIND_COUNT, /* uses the local variable `expression` */
};

struct operation {
    uint8_t kind;
    bool doubtful; /* comes from one of several definitions of a macro */
    bool visible;  /* a barrier that, if it was compiled at all, is an instruction */
    bool claimed;  /* an instruction or an inlined call is known to be it */
    bool found;    /* a folded operand can be nothing else */
    bool taken;    /* that is a call or a locked instruction, which leaves no store over */
    bool barred;   /* the instruction that is being read is known not to be it */
    struct ordering ordering;
    const char *name;       /* of what is called, or NULL */
    const char *expression; /* the object; for a call, the receiver or first argument; or NULL */
    uint64_t size;          /* 0 if unknown */
    int64_t offset;         /* of its fields and constant indices, from the last pointer */
    uint64_t within_start, within_end; /* the global variable that holds the object, if any */
    uint32_t first, pivot, last;       /* the file's tokens; `pivot` is the name or operator */
    uint32_t arguments;                /* a call's parenthesis in the statement's own tokens */
};

struct statement {
    const struct lexed *lexed;
    struct span span;
    GArray *tokens; /* with macros expanded */
    struct operation *operations;
    uint32_t count;
};

/* Where names are looked up. */
struct setting {
    struct context *context;
    struct unit *unit;
    struct scope *scope; /* or NULL */
    const struct lexed *lexed;
    unsigned depth; /* of readings that this one serves */
};

struct statement *statement_read(const struct setting *setting, struct span span);
void statement_free(void *statement);

/* The tokens that a position stands for: its statement, or its whole line if it has no column. */
struct span statement_span_at(const struct lexed *lexed, struct position position, uint32_t token);

enum closeness { CLOSE_STATEMENT, CLOSE_WITHIN, CLOSE_EXACT };

/* How well a row that points at `token` points at the operation. NO_TOKEN points at all. */
enum closeness operation_closeness(const struct statement *statement,
                                   const struct operation *operation, uint32_t token);

static inline bool operation_is_ordered(const struct operation *operation)
{
    return operation->kind < SITE_FENCE && operation->ordering.order != ORDER_PLAIN;
}
