/* The BPF program numbers threads as the target's PID namespace does, which need not be ours. */
#pragma once

#include "trace/error.h"

#include <sys/stat.h>

/* Identifies the namespace of process `pid`. */
bool namespace_of(pid_t pid, struct stat *identity, GError **error);

/* The thread's number in its own namespace; `tid` itself if the thread is gone. */
pid_t namespace_inner_id(pid_t tid);

/* The reverse of namespace_inner_id(). */
pid_t namespace_outer_id(pid_t pid, pid_t inner);
