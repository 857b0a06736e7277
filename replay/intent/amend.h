/* Makes a copy of a trace with barriers put in and orders changed. */
#pragma once

#include "trace/trace.h"

struct amendment {
    const struct trace *original;
    struct trace *copy; /* its events are the original's, one for one, until amendment_finish */
    GArray *insertions;
};

void amendment_init(struct amendment *amendment, const struct trace *original);

/* A site for added barriers, at `frame` (whose strings must outlive the copy). */
uint32_t amendment_add_site(struct amendment *amendment, const struct frame *frame,
                            enum fence fence, uint32_t flags);
void amendment_insert(struct amendment *amendment, uint32_t event, bool after, uint32_t site);

/* Returns the copy, which borrows from the original. `origin` gets each event's index in that. */
struct trace *amendment_finish(struct amendment *amendment, uint32_t **origin);
void amended_trace_free(struct trace *copy);
