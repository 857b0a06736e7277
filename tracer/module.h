/* One ELF file, analysed: the places to probe in it and what is known of each. Both engines take
 * their sites from here. Addresses are as linked. */
#pragma once

#include "trace/trace.h"
#include "tracer/calls.h"

struct module;

struct module_options {
    char **functions; /* globs that narrow or widen what is probed; NULL-terminated, or NULL */
    char **modules;
    const char *source_root; /* or NULL */
    bool main_program;
};

/* What an engine must know of a site. */
struct probe_site {
    uint64_t address; /* of the instruction; a marker takes effect as control reaches it */
    uint8_t kind;     /* enum site_kind */
    uint8_t length;   /* of the instruction */
    uint8_t call;     /* enum library_call, for SITE_CALL */
    bool tail_call;   /* SITE_CALL by a jump: control never comes back here */
    bool after;       /* a marker that takes effect only as that instruction falls through */
    bool essential;   /* atomic, volatile, a barrier or a call: never retired as private */
};

/* Refuses what is not a 64-bit x86 ELF file, naming what it is. */
struct module *module_open(const char *path, const struct module_options *options, GError **error);
void module_free(struct module *module);

/* By address, and at one address in the order in which they take effect. */
const struct probe_site *module_sites(const struct module *module, size_t *count);

/* Everything about a site but its `module`. Worked out on first use; owned by the module. */
const struct site *module_describe(struct module *module, size_t site);

/* The frames at any code address, innermost first, appended to `frames` (struct frame). */
void module_frames_at(struct module *module, uint64_t address, GArray *frames);

const char *module_path(const struct module *module);
const char *module_build_id(const struct module *module);
