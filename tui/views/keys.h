/* The one table of keys. Dispatch, the help page and the hints on the last line all read it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum action {
    ACTION_NONE,
    ACTION_DOWN,
    ACTION_UP,
    ACTION_PAGE_DOWN,
    ACTION_PAGE_UP,
    ACTION_HALF_DOWN,
    ACTION_HALF_UP,
    ACTION_SCROLL_DOWN,
    ACTION_SCROLL_UP,
    ACTION_FIRST,
    ACTION_LAST,
    ACTION_LEFT,
    ACTION_RIGHT,
    ACTION_NEXT_IN_THREAD,
    ACTION_PREVIOUS_IN_THREAD,
    ACTION_GO_TO,
    ACTION_SWITCH_LANES,
    ACTION_FOLD,
    ACTION_FINDINGS,
    ACTION_NEXT_FINDING,
    ACTION_PREVIOUS_FINDING,
    ACTION_EXPLAIN,
    ACTION_SWITCH_RUN,
    ACTION_CHOOSE,
    ACTION_RETURN,
    ACTION_NEXT_ACCESS,
    ACTION_PREVIOUS_ACCESS,
    ACTION_HISTORY,
    ACTION_PERCEIVED,
    ACTION_NEXT_PANE,
    ACTION_SOURCE,
    ACTION_DISASSEMBLY,
    ACTION_STACK,
    ACTION_VALUES,
    ACTION_EDIT,
    ACTION_ABOUT,
    ACTION_SEARCH,
    ACTION_NEXT_MATCH,
    ACTION_PREVIOUS_MATCH,
    ACTION_FILTER,
    ACTION_ONLY_THREAD,
    ACTION_ONLY_LOCATION,
    ACTION_ONLY_KIND,
    ACTION_MODEL,
    ACTION_BARRIER,
    ACTION_UNDO,
    ACTION_PAUSE,
    ACTION_HELP,
    ACTION_REPAINT,
    ACTION_BACK,
    ACTION_CLOSE,
    ACTION_QUIT,
};

/* Where a key works, and where it is hinted at. */
enum scope {
    IN_TIMELINE = 1 << 0,
    IN_FINDINGS = 1 << 1,
    IN_PERCEIVED = 1 << 2,
    IN_HISTORY = 1 << 3,
    IN_PAGER = 1 << 4,
    IN_MENU = 1 << 5,
    WHILE_LIVE = 1 << 6,
    WHILE_FOCUSED = 1 << 7, /* the timeline shows a finding */
};

enum { KEYS_PER_BINDING = 3 };

struct binding {
    const char *group; /* starts a section of the help; or NULL */
    int keys[KEYS_PER_BINDING];
    enum action action;
    unsigned scopes;
    const char *help; /* NULL for the opposite of the binding before, which shares its line */
    const char *hint;
    unsigned hinted_in;
    int urgency; /* the hints with the least are left out of a narrow window first */
};

extern const struct binding bindings[];
extern const size_t binding_count;

enum action action_of_key(int key, unsigned scopes);

/* "j", "PgDn", "^F". The caller frees it. */
char *key_name(int key);
