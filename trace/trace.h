/* A trace in memory, whether it was recorded or typed. Strings are never NULL, and hold whatever
 * bytes the target gave: pass them through trace/printable.h before showing them. */
#pragma once

#include "trace/error.h"
#include "trace/event.h"
#include "trace/site.h"

#define NO_TYPE UINT32_MAX

enum trace_engine { ENGINE_TEXT, ENGINE_UPROBE, ENGINE_INLINE };

/* How the program was started, in enough detail to start it again. */
struct trace_command {
    char **argv, **environment; /* NULL-terminated; empty for a text trace */
    const char *executable, *directory, *host;
    uint32_t uid;
    uint32_t attached_pid; /* 0 if fenceline started the program */
    uint32_t cpu_count;
    int64_t started; /* seconds since 1970 */
    uint8_t engine;
};

enum ending_kind {
    ENDING_UNKNOWN, /* the file was cut off, or is a text trace */
    ENDING_EXITED,
    ENDING_SIGNALLED,
    ENDING_HUNG,
    ENDING_DETACHED, /* the program ran on */
};

struct trace_ending {
    uint8_t kind;
    int code; /* exit status or signal number */
};

struct trace_thread {
    const char *name;
    uint32_t pid, tid;
    bool device;
};

struct trace_module {
    const char *path, *build_id; /* the ID in hexadecimal, or "" */
};

struct trace_field {
    const char *name;
    uint64_t offset;
    uint32_t type;
};

/* Just enough of a type to name its parts: an array has an element, a struct has fields. */
struct trace_type {
    uint64_t size;
    uint32_t element;
    uint32_t field_count;
    struct trace_field *fields;
};

/* A global variable, or a text trace's location. */
struct trace_symbol {
    const char *name;
    uint64_t address, size;
    uint32_t type;
};

struct trace_source {
    const char *path; /* as in the frames */
    const char *text;
};

/* Something that the recording did not see. Every report repeats these. */
enum caveat_kind {
    CAVEAT_LOST_EVENTS,
    CAVEAT_UNPROBED_SITES,
    CAVEAT_UNFOLLOWED_CHILD,
    CAVEAT_LIMIT_REACHED,
    CAVEAT_CUT_OFF,
    CAVEAT_BREAKPOINT_SITES,
    CAVEAT_RETIRED_SITES,
    CAVEAT_STALE_SOURCE,
    CAVEAT_UNPROBED_MODULE,
    CAVEAT_DISTURBED,    /* the recording may have changed what the program did */
    CAVEAT_UNSEEN_LOCKS, /* so no run can prove a bug, and no race is sure */
    CAVEAT_KIND_COUNT
};

struct trace_caveat {
    uint8_t kind;
    uint64_t count;
    const char *text; /* a whole sentence for the user, with the remedy if there is one */
};

enum stack_moment { STACK_AT_ATTACH, STACK_AT_CRASH, STACK_AT_HANG };

struct trace_stack {
    uint32_t tid;
    uint8_t moment;
    uint32_t frame_count;
    struct frame *frames; /* innermost first */
};

/* `event` depends on the earlier load or rmw `on` of its thread. */
struct dependency {
    uint32_t event, on;
    uint8_t kind;
};

struct location_value {
    uint64_t address, value;
    uint8_t size;
};

struct trace {
    struct trace_command command;
    struct trace_ending ending;

    /* Each thread's events stand in program order. Between threads, the order is exact if
     * `exact_order` is set (a load read the last store before it), by time in any other
     * recording, and of no meaning in a text trace. An event's order, fence and EVENT_LOCKED
     * are already taken from its site. */
    struct event *events;
    uint32_t event_count;
    bool exact_order;
    /* A recording, or a text trace that was exported from one: the events are in order of time,
     * initial values are not known, and code that was not probed may have stored anywhere. */
    bool from_run;
    uint32_t *previous, *next; /* neighbours in program order, or NO_EVENT */

    uint64_t represented; /* accesses and barriers, folded repeats included */
    uint64_t lost, unsure;

    GArray *threads; /* struct trace_thread */
    GArray *modules; /* struct trace_module */
    GArray *sites;   /* struct site */
    GArray *symbols; /* struct trace_symbol, by address */
    GArray *types;   /* struct trace_type */
    GArray *sources; /* struct trace_source */
    GArray *caveats; /* struct trace_caveat */
    GArray *stacks;  /* struct trace_stack */

    /* Stated by a text trace. A recording has its dependencies in its sites. */
    GArray *dependencies;    /* struct dependency, by event */
    GArray *initial, *final; /* struct location_value */

    GHashTable *attachments; /* name to GBytes: what `run` adds to a recording */
    GStringChunk *strings;
    GArray *blocks; /* the index of blocks.h, or NULL; a copy of the trace needs its own */
};

struct trace *trace_new(void);
void trace_free(struct trace *trace);

/* Fills in `previous`, `next` and the totals. Call it after making or changing `events`. */
void trace_index(struct trace *trace);

/* The path that stands for standard input. */
#define STANDARD_INPUT_PATH "-"

/* Reads a binary or a text trace. */
struct trace *trace_load(const char *path, GError **error);
struct trace *trace_load_bytes(GBytes *bytes, const char *name, GError **error);

/* Reads about the first `events` events, in a time that does not grow with the file. */
struct trace *trace_load_head(const char *path, uint32_t events, GError **error);

static inline bool trace_is_recording(const struct trace *trace)
{
    return trace->command.engine != ENGINE_TEXT;
}

bool trace_has_caveat(const struct trace *trace, enum caveat_kind kind);

/* The order of `symbols`: by address, and the largest last. */
int trace_symbol_compare(const void *left, const void *right);

/* The symbol that covers an address, or NULL. */
const struct trace_symbol *trace_symbol_at(const struct trace *trace, uint64_t address);

/* NULL if the event has no site. */
static inline const struct site *trace_site_of(const struct trace *trace, const struct event *event)
{
    if (event->site >= trace->sites->len)
        return NULL;
    return &g_array_index(trace->sites, struct site, event->site);
}
