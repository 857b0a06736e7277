/* One call that records a program, from its start or by attaching, into a trace file. */
#pragma once

#include "tracer/engine.h"
#include "tracer/process/launch.h"

#include <stdatomic.h>

/* A check takes about 100 bytes of memory for each event. */
#define DEFAULT_MAX_EVENTS 30000000

/* The program's standard input, if it was kept; and an empty attachment if that is not all of it.
 */
#define ATTACHMENT_INPUT     "stdin"
#define ATTACHMENT_INPUT_CUT "stdin-cut"

/* Analysed files, for recordings that follow one another. It copies `options`. */
struct module_cache;
struct module_cache *module_cache_new(const struct module_options *options);
void module_cache_free(struct module_cache *cache);

struct record_progress {
    uint64_t events, bytes;
    double seconds;
};

/* Zero is the default of every member but the first three. */
struct record_options {
    const char *output;
    const struct engine *engine;
    struct module_cache *modules;
    void *engine_settings;

    struct launch launch; /* what to start, */
    pid_t pid;            /* or what to attach to */

    /* These end the recording. A launched program then runs on to its end. */
    uint64_t max_events;
    uint64_t duration; /* nanoseconds */
    const atomic_bool *stop;

    /* The program stands in for this process at the terminal: it gets the signals that would end
     * us, and we stop when it does. One recording at a time may ask for this. */
    bool foreground;
    bool keep_piped_input; /* a regular file is kept in any case, unless this is a trial */

    /* A run that is ours to end: nothing of it outlives the call or this process, and `duration`
     * and `stop` kill it, as ENDING_HUNG. */
    bool trial;

    /* Called on the recording thread: the first ten times a second, the second with a sentence
     * that cannot wait for the end. */
    void (*progress)(void *context, struct record_progress progress);
    void (*notice)(void *context, const char *text);
    void *context;
};

struct record_result {
    struct trace_ending ending;
    struct record_progress total;
    bool probed_code_ran;
    bool deadlocked;    /* ENDING_HUNG was proved, and is no mere time-out */
    bool interrupted;   /* by Ctrl-C or the like */
    GArray *caveats;    /* struct trace_caveat */
    GArray *stacks;     /* struct trace_stack, as in the trace */
    guint final_stacks; /* the first of those that show how it ended; past the end if none does */
    GStringChunk *strings;
};

/* Clear `result` whether or not it succeeds. Having recorded no event is no failure here. */
bool record(const struct record_options *options, struct record_result *result, GError **error);
void record_result_clear(struct record_result *result);
