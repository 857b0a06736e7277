/* Word from a process that it has loaded or unloaded code, or mapped shared memory.
 *
 * The loader calls an empty function, _dl_debug_state, for debuggers to put a breakpoint on. A
 * breakpoint would kill the process once we were gone, and so would a seccomp filter on mmap. The
 * function is made to jump to a stub instead, which stops for a tracer and is idle without one.
 * The C library's mmap calls the same stub after MAP_SHARED. */
#pragma once

#include "trace/error.h"

#include <stdint.h>
#include <sys/types.h>

#define LOADER_NOTICE_SYMBOL "_dl_debug_state"

/* `function` is the address of that symbol, or of mmap, in code that no thread is running. */
bool notice_from_loader(pid_t tid, uint64_t function);
bool notice_from_mmap(pid_t tid, uint64_t function, size_t size);

/* Whether the signal that stopped the thread is the stub's, and so not to be delivered. */
bool notice_is(pid_t tid, int signal);
