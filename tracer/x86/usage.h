/* Which memory each step of a function touches, whether another thread could touch it too, and
 * where each call goes. */
#pragma once

#include "tracer/x86/flow.h"

enum place {
    PLACE_NONE,
    PLACE_ANYWHERE,
    PLACE_GLOBAL,   /* at `where` */
    PLACE_CONSTANT, /* read-only data, the GOT, the stack canary */
    PLACE_SLOT,     /* in the frame, `where` bytes from the stack pointer at the entry */
    PLACE_FRAME,    /* in the frame, at an offset that varies */
};

struct usage {
    struct callee callee;
    int64_t where;
    int32_t displacement;
    uint16_t size;
    uint8_t place;
    uint8_t kind; /* enum site_kind, if `place` is set or this is a fence */
    bool shared;  /* a fence, or an access to what may be shared */
    bool calls;   /* a call, or a jump to another function */
    bool system_call;
    bool folded;   /* the access is an operand of arithmetic or of a comparison */
    bool exchange; /* xchg */
    bool padding;
};

/* A new array with an entry for each step. Without `objects` (struct source_stack_object), one
 * address that escapes casts doubt on much of the frame. */
struct usage *usage_find(const struct flow_graph *graph, const GArray *objects);
