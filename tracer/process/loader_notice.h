/* Word from the dynamic loader that it has mapped or unmapped code.
 *
 * The loader calls an empty function, _dl_debug_state, for debuggers to put a breakpoint on. A
 * breakpoint would kill the process once we were gone, and so would a seccomp filter on mmap. The
 * function is made to jump to a stub instead, which stops for a tracer and is idle without one. */
#pragma once

#include "trace/error.h"

#include <stdint.h>
#include <sys/types.h>

#define LOADER_NOTICE_SYMBOL "_dl_debug_state"

/* `function` is that symbol's address in a process that has not yet run. */
bool loader_notice_install(pid_t tid, uint64_t function);

/* Whether the signal that stopped the thread is the stub's, and so not to be delivered. */
bool loader_notice_is(pid_t tid, int signal);
