/* Gives each byte of memory one address in the trace, whichever process touches it.
 *
 * Private memory keeps its address, in the space of its process image. Memory that is mapped
 * shared is named by its offset, in a space for the file or object behind it. */
#pragma once

#include "trace/error.h"
#include "trace/event.h"

#include <sys/types.h>

#define NO_SPACE UINT64_MAX

/* The spaces of one recording. */
struct spaces {
    uint32_t count;
    GHashTable *objects; /* identity to its space's number */
};

/* How one image sees them. */
struct space_view {
    pid_t tid;    /* a live thread to ask /proc about, or 0 */
    uint64_t own; /* shifted into place, or NO_SPACE before the first event */
    GArray *windows;
    uint64_t low, high; /* around all windows */
    int statm;
    uint64_t pages, next_look;
};

void spaces_init(struct spaces *spaces);
void spaces_clear(struct spaces *spaces);

/* A child that was forked passes its `parent`'s view; others pass NULL. */
void space_view_init(struct space_view *view, pid_t tid, const struct space_view *parent);
void space_view_clear(struct space_view *view);

/* Takes in the mappings of this moment (struct mapping). */
void space_view_update(struct space_view *view, const GArray *maps);
void space_view_refresh(struct space_view *view);

/* From now on the view is of that thread's process; with 0, it stays as it is for good. */
void space_view_follow(struct space_view *view, pid_t tid);

/* Rewrites the events' addresses. False if there are no spaces left. */
bool spaces_translate(struct spaces *spaces, struct space_view *view, struct event *events,
                      size_t count);
