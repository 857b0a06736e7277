/* What struct record_options' `engine_settings` points to for the inline engine, if the run is to
 * be steered; otherwise that is NULL. */
#pragma once

#include "probes/agent/force/steering.h"

#include <glib.h>
#include <sys/types.h>

/* A site as one run can name it to another. */
struct site_name {
    const char *module; /* its build ID, or its path if it has none */
    uint64_t address;
};

/* Bytes that were changed for one load, and that a debugger should put back after it. */
struct shown_bytes {
    uint64_t address, next_instruction;
    uint32_t size;
    uint8_t real[PIECE_BYTES];
};

struct steered_run {
    struct plan plan;
    const GArray *sites;       /* struct site_name, which the plan and the script index */
    const GArray *turns;       /* struct turn: a schedule to keep to; or NULL */
    const GArray *script;      /* struct script_line, for STEER_SCRIPT */
    const GArray *first_lines; /* uint32_t: where each thread starts in it, in order of birth */
    uint64_t longest_stall;    /* nanoseconds without progress that count as a failure */
    bool ends_at_horizon;
    bool needs_no_trace; /* only how it ends matters */

    /* What came of it. */
    struct outcome outcome;
    GArray *turns_taken; /* the caller frees it */
    bool found_sites;
    bool stuck;          /* every thread spun, or waited for the script, in vain */
    bool cut_short;      /* it was killed because nothing more was to be learnt */
    char *diverged_from; /* the place where the schedule expected a thread; the caller frees it */

    /* With plan.stops_for_debugger: a stopped process that is the caller's to end. */
    pid_t stopped;
    struct shown_bytes shown;
};
