/* Macro expansion that stops at the names which mean something by themselves. */
#pragma once

#include "tracer/source/text/macros.h"

struct expansion {
    const struct macro_table *macros;
    enum platform platform;
    bool (*keeps)(const char *name);
    bool opens_first; /* the first token is expanded even if it is kept */
};

/* The expanded tokens, paired. A macro with several definitions yields them all, in parentheses
 * and marked as doubtful. Macros that stand for mere constants are left as they are. */
GArray *expand_tokens(const struct expansion *expansion, const struct token *tokens,
                      uint32_t count);
