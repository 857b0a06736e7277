/* The inside of struct module, shared by the files that choose and describe its sites. */
#pragma once

#include "tracer/module.h"
#include "tracer/source/source.h"
#include "tracer/x86/dataflow.h"

#define NO_MARKER UINT32_MAX

/* Whose code a function is. */
enum owner {
    OWNER_PROGRAM,
    OWNER_STANDARD_LIBRARY, /* Rust's, which synchronises with atomics of its own */
    OWNER_RUNTIME,          /* synchronises through the C library */
    OWNER_C_LIBRARY,
};

/* What is probed in a function; each includes those before it. */
enum depth {
    DEPTH_NOTHING,
    DEPTH_SYNCHRONISATION,
    DEPTH_ALLOCATION,
    DEPTH_NAMED_FRAMES, /* accesses inlined from a function that --function names */
    DEPTH_EVERYTHING,
};

/* All but the first two members are made on first use. */
struct routine {
    uint8_t owner, depth;
    struct flow_graph *graph;
    struct usage *usages;
    struct source_function *source;
    struct dataflow *dataflow;
};

/* Where a probe site came from, and what it became. */
struct site_origin {
    uint32_t function, step, marker;
    bool complete; /* `described` is more than an outline */
    struct site *described;
};

struct module {
    struct elf_file *file;
    struct code *code;
    struct source *source;
    char *source_root;
    const struct function *functions;
    struct routine *routines; /* one for each function */
    size_t function_count;
    GArray *sites;   /* struct probe_site */
    GArray *origins; /* struct site_origin, one for each site */
    struct module_coverage coverage;
    GHashTable *calls; /* the address of a name to its enum library_call */
    GStringChunk *strings;
};

/* module_owner.c */
enum owner owner_of_file(const struct elf_file *file);
void module_find_owners(struct module *module);
const char *module_callee_name(const struct module *module, struct callee callee);
enum library_call module_call_of(const struct module *module, struct callee callee);

/* module_scope.c: sets each routine's depth, and the coverage. */
void module_choose_scope(struct module *module, const struct module_options *options);
bool is_asked_for(const struct elf_file *file, char *const *globs);
bool function_name_matches(char *const *globs, const char *name);

/* module_sites.c */
void module_find_sites(struct module *module, const struct module_options *options);
const struct flow_graph *routine_graph(struct module *module, uint32_t function);
const struct usage *routine_usages(struct module *module, uint32_t function);
struct source_function *routine_source(struct module *module, uint32_t function);

/* module_mischief.c: for a site that has its dataflow. */
uint32_t module_mischief_flags(struct module *module, size_t site);
