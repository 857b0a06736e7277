#include "tracer/uprobe/thread.h"

#include "tracer/uprobe/hits.h"
#include "tracer/uprobe/open_calls.h"

struct thread *thread_new(struct decoder *decoder, pid_t pid, pid_t tid)
{
    struct thread *thread = g_new0(struct thread, 1);

    thread->decoder = decoder;
    thread->tid = tid;
    thread->number = recorder_thread(decoder->recorder, pid, tid);
    thread->entered = g_array_new(false, false, sizeof(struct entered_span));
    thread->calls = g_array_new(false, false, sizeof(struct open_call));
    return thread;
}

void thread_free(struct thread *thread)
{
    g_array_unref(thread->entered);
    g_array_unref(thread->calls);
    g_free(thread);
}

struct event thread_event(const struct thread *thread, uint32_t site)
{
    return (struct event){
        .time = thread->last.time, .site = site, .thread = thread->number, .cpu = thread->last.cpu
    };
}

/* A process that was attached to does not report its threads' ends, but a join proves one. */
static void end_joined_thread(const struct decoder *decoder, uint64_t handle)
{
    GHashTableIter iterator;
    void *thread;

    g_hash_table_iter_init(&iterator, decoder->threads);
    while (g_hash_table_iter_next(&iterator, NULL, &thread))
        if (((struct thread *)thread)->handle == handle)
            thread_emit_exit(thread);
}

void thread_emit_between(struct thread *thread, const struct event *events, size_t count,
                         struct interval interval, bool peeked)
{
    for (size_t i = 0; i < count; i++) {
        struct event event = events[i];

        if (event.kind == EVENT_JOIN && event.address)
            end_joined_thread(thread->decoder, event.address);
        if (event.kind <= EVENT_FENCE && thread->event_count &&
            event.time == thread->last_event_time)
            event.flags |= EVENT_WINDOW;
        event.time = thread->last_event_time = MAX(event.time, thread->last_event_time);
        thread->event_count++;
        backlog_add(thread->decoder->backlog, &event, 1, interval, peeked);
    }
}

void thread_emit(struct thread *thread, const struct event *events, size_t count)
{
    thread_emit_between(thread, events, count,
                        (struct interval){ thread->last.time, thread->last.time }, false);
}

void thread_emit_gap(struct thread *thread, uint64_t length)
{
    struct event gap = thread_event(thread, NO_SITE);

    gap.kind = EVENT_GAP;
    gap.length = length;
    thread_emit(thread, &gap, 1);
}

static void emit_life_event(struct thread *thread, enum event_kind kind, uint64_t time)
{
    struct event event = thread_event(thread, NO_SITE);

    event.kind = kind;
    event.time = time;
    event.address = thread->handle;
    event.object = SYNC_THREAD;
    thread_emit(thread, &event, 1);
}

void thread_emit_start(struct thread *thread, uint64_t handle, uint64_t time)
{
    thread->handle = handle;
    emit_life_event(thread, EVENT_START, time);
}

/* It is stamped with the last record, since a joiner may be stamped before we hear of the end. */
void thread_emit_exit(struct thread *thread)
{
    if (!thread->exited)
        emit_life_event(thread, EVENT_EXIT, thread->last.time);
    thread->exited = true;
}

void thread_note_hits(struct thread *thread, uint64_t hits)
{
    uint64_t lost = hits > thread->last.sequence ? hits - thread->last.sequence : 0;

    if (!lost)
        return;
    thread_emit_gap(thread, lost);
    recorder_caveat(thread->decoder->recorder, CAVEAT_LOST_EVENTS, lost,
                    "Events were lost because the program made them faster than they were read; "
                    "narrow the probes with --function, or use --engine inline.");
    g_array_set_size(thread->entered, 0);
    g_array_set_size(thread->calls, 0);
}
