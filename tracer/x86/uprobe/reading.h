/* Turns the records of a span's traps into events. */
#pragma once

#include "tracer/x86/uprobe/solution.h"

enum { MAX_ACCESS_EVENTS = CALL_MAX_EVENTS };

struct reading {
    struct solution solution;
    uint32_t trusted; /* the peeks that the span itself did not overwrite */
};

/* `start` may be NULL. The records must outlive the reading. */
void reading_begin(struct reading *reading, const struct span *span,
                   const struct trap_record *start, const struct trap_record *end);

/* Fills in copies of `model`, and returns how many. An access that cannot be told is a gap.
 * `peeked` is set if a value holds only if no other thread wrote there before the trap. */
size_t reading_access(const struct reading *reading, const struct span_item *item,
                      const struct event *model, struct event events[MAX_ACCESS_EVENTS],
                      bool *peeked);

/* Where a call will return to; it is the same as it is entered and as it returns. */
struct return_point {
    uint64_t address, stack; /* each is 0 if unknown */
};

struct return_point reading_return_point(const struct reading *reading,
                                         const struct span_item *item);

/* Fills in `call`, `arguments` and `input`; false if they are not known. */
bool reading_call(const struct reading *reading, const struct span_item *item,
                  struct invocation *invocation);

/* Fills in the result and the output; false if a result that is needed is not known. */
bool reading_return(const struct reading *reading, const struct span_item *item,
                    struct invocation *invocation);
