/* How much of the arena a process has mapped. The kernel counts every mapping against RLIMIT_AS,
 * and against RLIMIT_MEMLOCK in mlockall, whether it was touched or not. So a program that may set
 * the one or call the other has only the arena's start, as far as its threads' slots reach. */
#pragma once

#include "tracer/inline/host.h"

/* Learns what the program may do from its new modules (const struct loaded_module *). Returns
 * whether it is now one that should have less. */
bool footprint_learn(struct host *host, pid_t pid, const GPtrArray *added);

/* In these, thread `tid` is stopped. No thread uses the arena beyond `size`. */
void footprint_shrink(struct host *host, pid_t tid, uint64_t size);
bool footprint_grow(struct host *host, pid_t tid, uint64_t size);

/* Another thread may have changed the parent's mapping since the fork. */
void footprint_inherit(struct host *host, pid_t child);

/* Both leave a caveat if what is left of the agent may have cost the program a call. */
void footprint_check_locking(struct host *host, pid_t tid, struct recorder *recorder);
void footprint_explain_failure(const struct host *host, pid_t tid, struct recorder *recorder);
