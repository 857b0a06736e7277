/* Reads, writes and makes system calls in another process. */
#pragma once

#include "trace/error.h"
#include "tracer/x86/thread/registers.h"

enum { REMOTE_SCRATCH_BYTES = SCRATCH_BYTES };

/* Writing ignores a private page's protection, as a debugger's does. Each call opens the process
 * anew; for many, use pread and pwrite on the descriptor of remote_open_memory(), or -1. */
bool remote_read(pid_t tid, uint64_t address, void *bytes, size_t size, GError **error);
bool remote_write(pid_t tid, uint64_t address, const void *bytes, size_t size, GError **error);
int remote_open_memory(pid_t tid, GError **error);

/* Makes a system call in a thread that is stopped for an engine's `image_started`, `forked`,
 * `thread_started` or `modules_changed`, or for a signal that will not be delivered. `result` is
 * the kernel's: -errno if the call failed. If this process dies at any point, the thread puts its
 * own registers and signal mask back and runs on. */
bool remote_syscall(pid_t tid, long number, const uint64_t arguments[SYSCALL_ARGUMENTS],
                    int64_t *result, GError **error);

/* Puts up to REMOTE_SCRATCH_BYTES below such a thread's stack, as an argument for its calls until
 * it next runs. Returns their address, or 0. */
uint64_t remote_scratch(pid_t tid, const void *bytes, size_t size, GError **error);

/* Sets up such a call and leaves it to the thread, which is about to be let go. */
bool remote_syscall_later(pid_t tid, long number, const uint64_t arguments[SYSCALL_ARGUMENTS],
                          GError **error);

/* Takes a thread from an event within a system call to that call's end, where it can make others.
 */
bool remote_finish_call(pid_t tid);
