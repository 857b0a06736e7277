/* Each thread's events as a file holds them, decoded one run at a time so that a merge needs
 * little memory beside its result. The events come out checked and stamped from their sites. */
#pragma once

#include "trace/binary/varint.h"
#include "trace/trace.h"

struct encoded_run {
    struct span bytes;
    uint32_t count;
};

struct stream {
    struct event *at, *end; /* the next events; equal once the thread has no more */
    struct event *buffer;
    GArray *runs; /* struct encoded_run, or NULL */
    uint32_t next_run, capacity;
};

struct streams {
    const struct trace *trace;
    struct stream *threads;
    uint32_t thread_count;
    uint32_t event_count; /* the most that the streams give */
    bool cut_off;         /* a thread that has not exited ends in a gap */
    bool malformed;
    struct codec *codec;
};

/* Adds the runs of an unpacked chunk, which must outlive the streams. False if it does not hold
 * `events` events of threads that the trace has. */
bool streams_add_chunk(struct streams *streams, struct span chunk, uint32_t events);

/* After the last chunk, and with the sites complete: puts each stream at its first event. */
void streams_start(struct streams *streams, bool cut_off);
void streams_clear(struct streams *streams);

/* Call it when a stream's `at` reaches its `end`. False if the thread has no more events. */
bool streams_refill(struct streams *streams, uint32_t thread);
