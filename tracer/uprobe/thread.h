/* Follows one thread from record to record, and turns what they tell into its events. */
#pragma once

#include "tracer/uprobe/backlog.h"
#include "tracer/uprobe/retirement.h"
#include "tracer/x86/uprobe/reading.h"

/* What the threads of a recording share. */
struct decoder {
    struct recorder *recorder;
    struct backlog *backlog;
    struct retirement *retirement;
    GHashTable *threads; /* struct thread, by its number in the target's namespace */
    struct reading reading;
};

struct thread {
    struct decoder *decoder;
    pid_t tid;       /* as we number it */
    uint16_t number; /* in the trace */
    uint64_t handle; /* its pthread_t, or 0 */
    bool exited;

    struct snapshot last; /* its latest record; times count from the recording's start */
    uint64_t last_event_time, event_count;
    GArray *entered; /* struct entered_span */
    GArray *calls;   /* struct open_call, the innermost last */
};

struct thread *thread_new(struct decoder *decoder, pid_t pid, pid_t tid);
void thread_free(struct thread *thread);

/* An event of the thread, as of its latest record. */
struct event thread_event(const struct thread *thread, uint32_t site);

/* Adds events that need no checking against other threads. */
void thread_emit(struct thread *thread, const struct event *events, size_t count);
void thread_emit_between(struct thread *thread, const struct event *events, size_t count,
                         struct interval interval, bool peeked);
void thread_emit_gap(struct thread *thread, uint64_t length);

void thread_emit_start(struct thread *thread, uint64_t handle, uint64_t time);

/* Does nothing the second time. */
void thread_emit_exit(struct thread *thread);

/* Notes that the thread has hit `hits` traps so far: more than it has records of, if some were
 * lost. */
void thread_note_hits(struct thread *thread, uint64_t hits);
