/* An intent file: what the programmer relies on, one rule a line. */
#pragma once

#include "trace/trace.h"

enum rule_kind { RULE_ORDER, RULE_FENCE, RULE_TREAT, RULE_IGNORE };

/* FILE:LINE, or with line 0 the name of a function or a macro. */
struct place {
    char *name;
    uint32_t line;
};

enum { NO_MEANING = UINT8_MAX };

struct intent_rule {
    enum rule_kind kind;
    struct place place, later; /* `later` is for RULE_ORDER */
    uint8_t fence, order;      /* what KIND means as a barrier and on an access, or NO_MEANING */
    char *label;               /* "intent.txt:3", for messages */
};

struct intent {
    GArray *rules;
    GBytes *text; /* as it was read, for `run` to keep in the trace */
};

struct intent *intent_load(const char *path, GError **error);
struct intent *intent_parse(GBytes *bytes, const char *name, GError **error);
void intent_free(struct intent *intent);
