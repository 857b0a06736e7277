/* Set-user-ID programs and the like. The kernel withholds their privileges from a traced process,
 * and no probe belongs in one that has them, so they are never recorded. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

/* Whether executing the file would raise that user's privileges. */
bool privilege_is_raised_by(const char *path, uid_t uid);

/* For a process that is stopped after an exec, and is to be let go if this returns true. If it was
 * denied its privileges for being traced, it is set to execute the same file again. */
bool privilege_restore_after_exec(pid_t pid);
