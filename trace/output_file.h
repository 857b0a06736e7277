/* Creates the files that fenceline writes. It often runs as root in a folder that others can
 * write to, so it follows no link that someone else could have planted, and under sudo it gives
 * what it makes to the user who ran sudo. */
#pragma once

#include "trace/error.h"

#include <sys/types.h>

enum output_kind {
    OUTPUT_TRACE,  /* mode 0600; an older file is kept as NAME.old */
    OUTPUT_REPORT, /* the umask decides the mode; an older file is replaced */
};

/* A descriptor for writing, or -1. A device, a pipe of the user's own, /dev/stdout and /dev/fd/N
 * are opened as they are. */
int output_create(const char *path, enum output_kind kind, GError **error);

/* Opens a regular file that exists, for reading and writing. */
int output_reopen(const char *path, GError **error);

/* False for anything but a regular file. */
bool file_starts_with(const char *path, const char *magic);

bool output_write(int fd, const void *bytes, size_t size, const char *path, GError **error);

/* Sets `error` from errno, with the remedy, and returns false. */
bool output_failed(const char *path, GError **error);

/* True if this is root on behalf of another user, through sudo. */
bool invoking_user(uid_t *uid, gid_t *gid);
