/* What an engine calls: it turns thread IDs, addresses and a module's sites into the numbers of
 * the trace. One thread uses it. Failures to write stick, and the recording loop deals with them.
 */
#pragma once

#include "tracer/module.h"

#include <sys/types.h>

struct recorder;

/* A file of code. It lives as long as the recorder, however often it is mapped and unmapped. */
struct recorded_module {
    struct module *module;
    uint32_t *site_numbers; /* by index in module_sites(); NO_SITE until first hit */
    uint32_t number;        /* in the trace */
};

/* One mapping of it in a process. It too lives as long as the recorder. */
struct loaded_module {
    struct recorded_module *file;
    const char *path;    /* opens the mapped file from here, while it is mapped */
    uint64_t bias;       /* added to an address as linked */
    uint64_t start, end; /* of all its segments, in the process */
    bool main_program;
};

/* Whether the process was attached to, and so is not under ptrace. */
bool recorder_is_attached(const struct recorder *recorder);

/* CLOCK_MONOTONIC, in nanoseconds, at an event's time 0. */
uint64_t recorder_epoch(const struct recorder *recorder);

/* The modules (const struct loaded_module *) that process `pid` has now, or NULL. */
const GPtrArray *recorder_modules(const struct recorder *recorder, pid_t pid);

uint32_t recorder_add_site(struct recorder *recorder, struct recorded_module *file, size_t site);

/* An event's `site`, for an index into module_sites(). */
static inline uint32_t recorder_site(struct recorder *recorder, struct recorded_module *file,
                                     size_t site)
{
    uint32_t number = file->site_numbers[site];

    return number != NO_SITE ? number : recorder_add_site(recorder, file, site);
}

/* An event's `thread`, made on first use. It stays tied to the image that the process had then, so
 * an engine may keep it. It costs one hash lookup. */
uint16_t recorder_thread(struct recorder *recorder, pid_t pid, pid_t tid);

/* Adds events of one thread, in program order, with addresses as that thread sees them; it puts
 * the address space into them, in place. A call costs about a microsecond and an event next to
 * nothing, so pass many. The address of a SYNC_PROCESS event is a process ID, and is left alone. */
void recorder_add_events(struct recorder *recorder, struct event *events, size_t count);

/* Says what was not seen. Caveats of one kind and text are one, and their counts add up. */
void recorder_caveat(struct recorder *recorder, enum caveat_kind kind, uint64_t count,
                     const char *format, ...) G_GNUC_PRINTF(4, 5);

void recorder_attach(struct recorder *recorder, const char *name, GBytes *bytes);

/* Asks the loop to kill the launched program, for an engine that runs trials. The trace ends as
 * ENDING_HUNG, with every thread's stack. */
void recorder_give_up(struct recorder *recorder);

/* Asks the loop to end without the launched program, as ENDING_DETACHED. Not in a trial. */
void recorder_let_go(struct recorder *recorder);
