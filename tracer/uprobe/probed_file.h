/* A file of code with its plan, and the probes that carry the plan out. */
#pragma once

#include "tracer/recorder.h"
#include "tracer/uprobe/links.h"
#include "tracer/x86/uprobe/plan.h"

struct probed_file {
    struct recorded_module *file;
    struct plan *plan;
    uint32_t first_trap; /* the number of the plan's first; the others follow */
    struct links *links; /* NULL while the process's image does not have it */
};

/* Plans the file, and says in the trace what the plan leaves out. */
struct probed_file *probed_file_new(struct recorder *recorder, struct recorded_module *file,
                                    uint32_t first_trap);
void probed_file_free(struct probed_file *probed);

bool probed_file_attach(struct probed_file *probed, struct recorder *recorder,
                        struct trap_program *program, struct links *links, GError **error);
void probed_file_detach(struct probed_file *probed);

/* Takes off the probes that only retired spans need. On the way, the kernel takes all of them out
 * of forked children. */
void probed_file_relink(struct probed_file *probed);
