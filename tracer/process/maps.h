/* A process's mappings, from /proc. */
#pragma once

#include "trace/error.h"

#include <stdint.h>
#include <sys/types.h>

struct mapping {
    uint64_t start, end, offset;
    uint64_t device, inode;
    char *path; /* or a name like "[stack]", or "" */
    bool readable, writable, executable, shared;
};

/* An array of struct mapping, by address; it is empty if the thread has ended. */
GArray *maps_read(pid_t tid, GError **error);

/* NULL if nothing is mapped there. */
const struct mapping *maps_find(const GArray *maps, uint64_t address);

/* A path by which this process can open the mapped file, also from another mount namespace or if
 * it was deleted; NULL if there is none. The caller frees it. */
char *maps_file_path(pid_t tid, const struct mapping *mapping);

/* The same for the program's own file. */
char *maps_program_path(pid_t tid);
