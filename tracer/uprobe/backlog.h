/* Holds events back for a moment before the recorder gets them. A value that was read from memory
 * at a trap is the instruction's own only if no other thread wrote there in between, and that
 * thread's record may come later. */
#pragma once

#include "tracer/recorder.h"

/* When the events of one trap took place. */
struct interval {
    uint64_t since, until;
};

struct backlog;

struct backlog *backlog_new(void);
void backlog_free(struct backlog *backlog);

/* The values of `peeked` events become unsure if a write of another thread spoils any peeked value
 * of the same thread and time, since one may have been worked out from another. */
void backlog_add(struct backlog *backlog, const struct event *events, size_t count,
                 struct interval interval, bool peeked);

/* Hands over what is old enough, given that all records up to `now` have been added. Returns how
 * many events that was. */
size_t backlog_release(struct backlog *backlog, struct recorder *recorder, uint64_t now);

#define END_OF_TIME UINT64_MAX
