/* One ELF file, analysed: the places to probe in it and what is known of each. Both engines take
 * their sites from here. Addresses are as linked. */
#pragma once

#include "trace/trace.h"
#include "tracer/calls.h"

struct code;
struct elf_file;
struct flow_graph;
struct module;

struct module_options {
    char **functions; /* globs that narrow or widen what is probed; NULL-terminated, or NULL */
    char **modules;
    const char *source_root; /* or NULL */
    bool main_program;
    bool unprobed; /* read only its headers and symbols, unless `modules` names it */
};

/* What an engine must know of a site. */
struct probe_site {
    uint64_t address; /* of the instruction; a marker takes effect as control reaches it */
    uint8_t kind;     /* enum site_kind */
    uint8_t length;   /* of the instruction */
    uint8_t call;     /* enum library_call, for SITE_CALL */
    bool tail_call;   /* SITE_CALL by a jump: control never comes back here */
    bool after;       /* a marker that takes effect only as that instruction falls through */
    bool
        essential; /* atomic, volatile, a barrier or a call but to mem*: never retired as private */
};

/* Refuses what is not a 64-bit x86 ELF file, naming what it is. */
struct module *module_open(const char *path, const struct module_options *options, GError **error);
void module_free(struct module *module);

/* By address, and at one address in the order in which they take effect. */
const struct probe_site *module_sites(const struct module *module, size_t *count);

/* Everything about a site but its `module`. Worked out on first use; owned by the module. */
const struct site *module_describe(struct module *module, size_t site);

/* The same for a fraction of the cost, by leaving out what dataflow tells. */
const struct site *module_outline(struct module *module, size_t site);

/* The frames at any code address, innermost first, appended to `frames` (struct frame). */
void module_frames_at(struct module *module, uint64_t address, GArray *frames);

const char *module_path(const struct module *module);
const char *module_build_id(const struct module *module);

const struct elf_file *module_file(const struct module *module);
const struct code *module_code(const struct module *module); /* NULL for SCOPE_NOTHING */

/* The graph of the function that holds `address`, or NULL. Made on first use; owned by the
 * module. */
const struct flow_graph *module_flow_at(struct module *module, uint64_t address);

/* How much of the file is probed. */
enum module_scope {
    SCOPE_NOTHING,      /* the C library and the loader, or opened as `unprobed` */
    SCOPE_CALLS,        /* a language runtime, or left out by --module: only calls */
    SCOPE_NEAR_ATOMICS, /* large: the functions around atomics, and synchronisation everywhere */
    SCOPE_NAMED,        /* the functions of --function, and synchronisation everywhere */
    SCOPE_EVERYTHING,
};

struct module_coverage {
    uint8_t scope;
    size_t functions;          /* not counting the C library's in a static program */
    size_t functions_left_out; /* their plain loads and stores are no sites */
    size_t instructions_left_out;
    size_t instructions_unreached; /* in probed functions, by any path that is known */
};

struct module_coverage module_coverage(const struct module *module);

/* Appends what this module leaves unseen or unknown (struct trace_caveat; the module owns the
 * texts). Call it after describing sites, since that is when source files are read. */
void module_caveats(struct module *module, GArray *caveats);

/* The debug information, for tracer/source/'s globals, types and source texts. */
struct source *module_source(struct module *module);
