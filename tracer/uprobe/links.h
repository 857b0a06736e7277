/* The kernel's probes on one file, in one process. They vanish if this process dies. */
#pragma once

#include "tracer/uprobe/program.h"

/* What all the links of a recording share. */
struct linker;

struct linker *linker_new(struct trap_program *program);

/* Waits until every link that was freed is out of the kernel. */
void linker_free(struct linker *linker);

struct probe {
    uint64_t offset; /* in the file */
    uint32_t trap;
    bool has_orders;
};

struct links;

/* Keeps the file open, so that `path` need not last. */
struct links *links_new(struct linker *linker, const char *path, pid_t pid, GError **error);

/* Makes `probes` (struct probe) the only ones, without a moment in which one that stays is off.
 * `refused` counts those that the kernel would not take. */
bool links_set(struct links *links, const GArray *probes, size_t *refused, GError **error);

/* Taking a probe off waits for the kernel's readers, so it goes on in the background. */
void links_free(struct links *links);
