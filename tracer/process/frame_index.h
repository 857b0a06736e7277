/* The table by which libunwind finds a function's unwind information, for a program that was
 * linked without one, as gcc -static does. */
#pragma once

#include <glib.h>
#include <stdint.h>
#include <sys/types.h>

/* As in .eh_frame_hdr; both are relative to the index's `base`. */
struct frame_index_entry {
    int32_t function, description;
};

struct frame_index {
    pid_t pid;
    uint64_t base, end; /* around the program's code, in the process */
    GArray *entries;    /* by function; NULL if the program needs no index */
};

void frame_index_build(struct frame_index *index, pid_t pid, pid_t tid);
void frame_index_clear(struct frame_index *index);
