/* Quick looks at text, which spare most functions a reading. All err towards yes. */
#pragma once

#include "tracer/source/reading/context.h"

/* Whether any of the rows' lines holds an atomic, a barrier or something volatile. */
bool rows_mention_ordering(struct context *context, struct unit *unit, const GArray *rows);

/* Whether the token is the name of a barrier, or of a macro that may hold one. */
bool token_mentions_fence(struct context *context, struct unit *unit, const struct token *token);

/* How many calls deep a barrier is looked for in functions that were inlined without trace. */
#define MAX_CALL_DEPTH 3

struct mention {
    uint32_t token;
    bool fence;
};

/* The function's body in its file, or NULL. */
const struct region *routine_body(const struct routine *routine, const struct lexed *lexed);

/* The tokens of a function's body that may stand for ordering (struct mention). Where the compiler
 * leaves no trace of barriers, the calls of functions that hold one count too. */
const GArray *routine_mentions(struct context *context, struct routine *routine,
                               const struct lexed *lexed);
