/* What reports and views call the things in a trace. Results are printable, and the caller frees
 * them. */
#pragma once

#include "trace/trace.h"

/* "r->tail", "queue.ring[3]", "block from ring.c:71 + 8", or the bare address. */
char *trace_location_name(const struct trace *trace, uint32_t event);

/* The thread's name, made distinct from the other threads' names. */
char *trace_thread_name(const struct trace *trace, uint32_t thread);

/* "ring.c:25" (the user's own line), "xz+0x41f0", or "line 7" in a text trace. */
char *trace_event_place(const struct trace *trace, uint32_t event);

/* The same, unless `other` has that line too: then the outermost inner line at which they part. */
char *trace_event_place_apart(const struct trace *trace, uint32_t event, uint32_t other);

/* A value as the event's location would hold it: "7", "-1", "&buffers[1]", "0x7f3a2c001b20". */
char *trace_value_name(const struct trace *trace, uint32_t event, uint64_t value);

/* "store r->tail = 8", "load  r->asleep -> 0", "mfence", "lock guard". */
char *trace_event_text(const struct trace *trace, uint32_t event);

/* The same, had a load or an rmw read `value`. */
char *trace_event_text_reading(const struct trace *trace, uint32_t event, uint64_t value);

/* One line of the program's source, or NULL if the trace does not hold it. */
char *trace_source_line(const struct trace *trace, const char *path, uint32_t line);
