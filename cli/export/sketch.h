/* A small typed trace that is being made from part of another. Its events are 8 bytes wide, and
 * their `line` is the index of the event that they stand for, or NO_EVENT. */
#pragma once

#include "trace/trace.h"

/* herd7 gives up long before this. */
enum { MAX_SKETCH_EVENTS = 256 };

static inline struct event sketch_event(enum event_kind kind, uint16_t thread, uint32_t origin)
{
    return (struct event){
        .kind = kind,
        .thread = thread,
        .cpu = thread,
        .size = kind <= EVENT_RMW ? sizeof(uint64_t) : 0,
        .order = kind <= EVENT_RMW ? ORDER_RELAXED : 0,
        .site = NO_SITE,
        .line = origin,
    };
}

/* These return the index of what they add. */
uint32_t sketch_add(struct trace *sketch, struct event event);
uint32_t sketch_add_fence(struct trace *sketch, const struct event *beside, enum fence fence);
uint32_t sketch_add_location(struct trace *sketch, const char *name);
uint16_t sketch_add_thread(struct trace *sketch, const char *name);

void sketch_add_dependency(struct trace *sketch, uint32_t event, uint32_t on, uint8_t kind);
void sketch_state_value(GArray *values, uint64_t address, uint64_t value);

uint64_t sketch_address(uint32_t location);
uint32_t sketch_location(uint64_t address);
