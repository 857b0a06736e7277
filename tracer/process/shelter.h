/* Work that a kill of this process must not interrupt.
 *
 * The kernel cannot reach another process's memory for a task that has SIGKILL pending. Killed
 * while it attaches or detaches uprobes, a task leaves their breakpoints in the target for good. */
#pragma once

/* Runs `work` in a short-lived process that shares our memory and descriptors but neither our name
 * nor our process group, and waits for it. `work` may only make system calls. */
long run_sheltered(long (*work)(void *argument), void *argument);

void close_sheltered(int fd);
