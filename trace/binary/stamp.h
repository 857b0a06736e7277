/* Makes decoded events fit for use, so that no reader of a trace has to check them again. */
#pragma once

#include "trace/trace.h"

/* Gives each event the order, fence and EVENT_LOCKED of its site. One that makes no sense, as a
 * target can cause by writing over the agent's memory, becomes a gap of one lost event. */
void stamp_events(const struct trace *trace, struct event *events, size_t count);

static inline struct event gap_at(const struct event *event, uint64_t lost)
{
    return (struct event){
        .kind = EVENT_GAP,
        .length = lost,
        .time = event->time,
        .thread = event->thread,
        .cpu = event->cpu,
        .site = NO_SITE,
    };
}
