#include "tui/views/keys.h"

#include "tui/screen/terminal.h"

enum {
    IN_LISTS = IN_FINDINGS | IN_PERCEIVED | IN_HISTORY | IN_MENU,
    IN_EVENTS = IN_TIMELINE | IN_PERCEIVED | IN_HISTORY,
    IN_TRACE = IN_EVENTS | IN_FINDINGS,
    ANYWHERE = IN_TIMELINE | IN_LISTS | IN_PAGER,
};

#define KEYS(...)                     .keys = { __VA_ARGS__ }
#define HINT(text, where, how_urgent) .hint = (text), .hinted_in = (where), .urgency = (how_urgent)
#define DOES(what, where, text)       .action = ACTION_##what, .scopes = (where), .help = (text)

/* The first binding that fits a key wins. */
const struct binding bindings[] = {
    { "Live", KEYS(' ', 'P'), DOES(PAUSE, WHILE_LIVE, "pause and analyse, or follow again"),
      HINT("pause", WHILE_LIVE, 7) },

    { "Moving", KEYS('j', INPUT_DOWN), DOES(DOWN, ANYWHERE, "a row down / up"),
      HINT("move", ANYWHERE, 2) },
    { KEYS('k', INPUT_UP), DOES(UP, ANYWHERE, NULL) },
    { KEYS(INPUT_PAGE_DOWN, ' ', CONTROL('f')), DOES(PAGE_DOWN, ANYWHERE, "a page down / up") },
    { KEYS(INPUT_PAGE_UP, CONTROL('b')), DOES(PAGE_UP, ANYWHERE, NULL) },
    { KEYS(CONTROL('d')), DOES(HALF_DOWN, ANYWHERE, "half a page down / up") },
    { KEYS(CONTROL('u')), DOES(HALF_UP, ANYWHERE, NULL) },
    { KEYS(INPUT_WHEEL_DOWN),
      DOES(SCROLL_DOWN, ANYWHERE, "scroll; a click picks a row, two are Enter") },
    { KEYS(INPUT_WHEEL_UP), DOES(SCROLL_UP, ANYWHERE, NULL) },
    { KEYS('g', INPUT_HOME), DOES(FIRST, ANYWHERE, "first / last row") },
    { KEYS('G', INPUT_END), DOES(LAST, ANYWHERE, NULL) },
    { KEYS('h', INPUT_LEFT), DOES(LEFT, IN_TIMELINE, "scroll the lanes left / right") },
    { KEYS('l', INPUT_RIGHT), DOES(RIGHT, IN_TIMELINE, NULL) },
    { KEYS('J'), DOES(NEXT_IN_THREAD, IN_TIMELINE, "next / previous event of this thread") },
    { KEYS('K'), DOES(PREVIOUS_IN_THREAD, IN_TIMELINE, NULL) },
    { KEYS(':'), DOES(GO_TO, IN_TIMELINE, "go to an event: 1200, 50% or 3.5ms") },
    { KEYS('c'),
      DOES(SWITCH_LANES, IN_TIMELINE | IN_PERCEIVED, "a lane for each CPU, or each thread"),
      HINT("CPU/thread", IN_TIMELINE | IN_PERCEIVED, 0) },
    { KEYS('z'), DOES(FOLD, IN_TIMELINE, "unfold or fold spins and skipped events") },

    { "Findings", KEYS('n'), DOES(NEXT_FINDING, IN_EVENTS, "next / previous finding"),
      HINT("next finding", IN_TIMELINE, 6) },
    { KEYS('N'), DOES(PREVIOUS_FINDING, IN_EVENTS, NULL) },
    { KEYS('f'), DOES(FINDINGS, IN_TRACE, "list the findings"), HINT("findings", IN_TIMELINE, 1) },
    { KEYS('x'), DOES(EXPLAIN, IN_TRACE, "explain the finding step by step"),
      HINT("explain", WHILE_FOCUSED | IN_FINDINGS, 5) },
    { KEYS('r'), DOES(SWITCH_RUN, IN_TIMELINE, "show the forced run, or the recording") },

    { "Inspecting", KEYS(INPUT_ENTER),
      DOES(CHOOSE, IN_TIMELINE, "follow a load to its store, and a store to its load"),
      HINT("follow", IN_TIMELINE, 3) },
    { KEYS(INPUT_ENTER), DOES(CHOOSE, IN_LISTS, "in a list: choose the row"),
      HINT("choose", IN_LISTS, 6) },
    { KEYS(INPUT_BACKSPACE, CONTROL('o')),
      DOES(RETURN, IN_TIMELINE, "back to before the last jump") },
    { KEYS(']'), DOES(NEXT_ACCESS, IN_TIMELINE, "next / previous access to this location") },
    { KEYS('['), DOES(PREVIOUS_ACCESS, IN_TIMELINE, NULL) },
    { KEYS('H'), DOES(HISTORY, IN_EVENTS, "history of this location"),
      HINT("history", IN_TIMELINE, 0) },
    { KEYS('s'), DOES(SOURCE, IN_TIMELINE, "source") },
    { KEYS('d'), DOES(DISASSEMBLY, IN_TIMELINE, "disassembly") },
    { KEYS('b'), DOES(STACK, IN_TIMELINE, "stack") },
    { KEYS('v'), DOES(VALUES, IN_TIMELINE, "the values that each thread or CPU can see") },
    { KEYS(INPUT_TAB), DOES(NEXT_PANE, IN_TIMELINE, "the next of these panes") },
    { KEYS('e'), DOES(EDIT, IN_EVENTS, "open $EDITOR at this line") },
    { KEYS('i'), DOES(ABOUT, IN_TRACE, "about the trace, and what it did not see") },

    { "Perceived order", KEYS('p'),
      DOES(PERCEIVED, IN_TRACE, "the order of commit beside the order seen"),
      HINT("perceived", IN_TIMELINE, 5) },
    { KEYS('h', INPUT_LEFT), DOES(LEFT, IN_PERCEIVED, "there: the previous / next observer"),
      HINT("observer", IN_PERCEIVED, 5) },
    { KEYS('l', INPUT_RIGHT), DOES(RIGHT, IN_PERCEIVED, NULL) },
    { KEYS(INPUT_TAB, 'w'), DOES(NEXT_PANE, IN_PERCEIVED, "there: the next writer"),
      HINT("writer", IN_PERCEIVED, 5) },

    { "What if", KEYS('m'), DOES(MODEL, IN_TRACE, "judge under another memory model"),
      HINT("model", IN_TIMELINE | IN_FINDINGS, 4) },
    { KEYS('B', '+'), DOES(BARRIER, IN_TIMELINE, "put a barrier at the cursor's site"),
      HINT("barrier", IN_TIMELINE, 1) },
    { KEYS('u'), DOES(UNDO, IN_TRACE, "back to the program as it is") },

    { "Searching", KEYS('/'), DOES(SEARCH, IN_TIMELINE, "search: tail, ring.c:25, store 8"),
      HINT("search", IN_TIMELINE, 4) },
    { KEYS('.'), DOES(NEXT_MATCH, IN_TIMELINE, "next / previous match") },
    { KEYS(','), DOES(PREVIOUS_MATCH, IN_TIMELINE, NULL) },
    { KEYS('&', '\\'), DOES(FILTER, IN_TIMELINE, "filter: thread:a,b location:tail !kind:load"),
      HINT("filter", IN_TIMELINE, 0) },
    { KEYS('t'), DOES(ONLY_THREAD, IN_TIMELINE, "only this thread, or all again") },
    { KEYS('a'), DOES(ONLY_LOCATION, IN_TIMELINE, "only this address, or all again") },
    { KEYS('y'), DOES(ONLY_KIND, IN_TIMELINE, "only this type of event, or all again") },

    { "Everywhere", KEYS('?', INPUT_F1), DOES(HELP, ANYWHERE, "this help"),
      HINT("help", IN_TRACE, 8) },
    { KEYS(INPUT_ESCAPE), DOES(BACK, ANYWHERE, "leave the view, search, filter or finding") },
    { KEYS('q'), DOES(CLOSE, IN_LISTS | IN_PAGER, "close this view"),
      HINT("back", IN_LISTS | IN_PAGER, 9) },
    { KEYS('q'), DOES(QUIT, IN_TIMELINE, "in the timeline: quit"), HINT("quit", IN_TIMELINE, 9) },
    { KEYS('Q', INPUT_INTERRUPT), DOES(QUIT, ANYWHERE, "quit from any view") },
    { KEYS(CONTROL('l')), DOES(REPAINT, ANYWHERE, "draw the screen anew") },
};

const size_t binding_count = G_N_ELEMENTS(bindings);

enum action action_of_key(int key, unsigned scopes)
{
    for (size_t i = 0; i < binding_count && key != 0; i++)
        for (size_t k = 0; k < KEYS_PER_BINDING; k++)
            if (bindings[i].keys[k] == key && bindings[i].scopes & scopes)
                return bindings[i].action;
    return ACTION_NONE;
}

char *key_name(int key)
{
    static const struct {
        int key;
        const char *name;
    } names[] = {
        { ' ', "Space" },
        { INPUT_TAB, "Tab" },
        { INPUT_ENTER, "Enter" },
        { INPUT_ESCAPE, "Esc" },
        { INPUT_BACKSPACE, "Backspace" },
        { INPUT_UP, "Up" },
        { INPUT_DOWN, "Down" },
        { INPUT_LEFT, "Left" },
        { INPUT_RIGHT, "Right" },
        { INPUT_PAGE_UP, "PgUp" },
        { INPUT_PAGE_DOWN, "PgDn" },
        { INPUT_HOME, "Home" },
        { INPUT_END, "End" },
        { INPUT_F1, "F1" },
        { INPUT_WHEEL_UP, "up" },
        { INPUT_WHEEL_DOWN, "wheel down" },
        { INPUT_INTERRUPT, "^C" },
    };

    for (size_t i = 0; i < G_N_ELEMENTS(names); i++)
        if (names[i].key == key)
            return g_strdup(names[i].name);
    return key < ' ' ? g_strdup_printf("^%c", key + '@') : g_strdup_printf("%c", key);
}
