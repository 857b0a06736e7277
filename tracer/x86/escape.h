/* Which parts of a stack frame another thread can reach. */
#pragma once

#include "tracer/x86/usage.h"
#include "tracer/x86/values.h"

struct frame_facts {
    lost_values *lost;
    GArray *taken;         /* struct value: every address in the frame that was put in a register */
    const GArray *objects; /* struct source_stack_object */
    struct value stack_pointer, frame_pointer; /* after the prologue */
    int64_t canary;                            /* the offset of its copy */
};

/* Clears `shared` where an access is to a part of the frame that no escaped address leads to. */
void keep_frame_private(const struct frame_facts *frame, struct usage *usages, size_t count);
