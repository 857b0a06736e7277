/* Which events a place in a rule stands for. In a text trace, a line is one of the trace itself. */
#pragma once

#include "replay/intent/intent.h"

/* "ring.c" and "src/ring.c" both name "/home/me/src/ring.c". */
bool file_matches(const char *path, const char *name);

/* "push" and "Queue::push" both name "ns::Queue<int>::push(int)". */
bool function_matches(const char *function, const char *name);

bool site_is_at(const struct site *site, const struct place *place);

/* A place, resolved once for all the events of a trace. */
struct matcher {
    const struct trace *trace;
    const struct place *place;
    bool *by_site;
};

void matcher_init(struct matcher *matcher, const struct trace *trace, const struct place *place);
void matcher_clear(struct matcher *matcher);

static inline bool matcher_accepts(const struct matcher *matcher, const struct event *event)
{
    if (event->site < matcher->trace->sites->len)
        return matcher->by_site[event->site];
    return !trace_is_recording(matcher->trace) && event->line == matcher->place->line;
}

/* Sets `error` to say that the rule's `place` matches nothing, and returns false. */
bool rule_matches_nothing(const struct intent_rule *rule, const struct place *place,
                          const char *wanted, GError **error);
