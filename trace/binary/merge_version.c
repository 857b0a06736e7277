/* Recovers the one order in which the inline engine's events happened.
 *
 * Each versioned event belongs to a sequence and has a key there. An access belongs to the stripe
 * of its cache line, where the store of version v comes before the loads of v, and those before
 * the store of v + 1. Any other event belongs to the sequence of tickets. A first pass sorts each
 * sequence's keys. The second takes a thread's next event only when its key is the lowest one left,
 * and among the threads that may go on, prefers the earliest by the clock. */
#include "trace/binary/merge.h"

#include "trace/binary/thread_heap.h"
#include "trace/large_array.h"

enum { STRIPES = 64, LINE_BYTES = 64, TICKETS = STRIPES, SEQUENCES };
enum { NO_THREAD = UINT32_MAX, DIGIT_BITS = 11, DIGITS = 1 << DIGIT_BITS };

struct sequence {
    uint32_t *keys;
    uint32_t count, capacity, next;
    uint32_t stored; /* the version of the last store that was taken */
    uint32_t parked; /* a list of the threads that wait here, by key */
};

struct merger {
    struct streams *streams;
    struct sequence sequences[SEQUENCES];
    struct thread_heap ready;
    uint32_t *next_parked; /* by thread */
    uint64_t time;
    bool exact;
};

static inline struct sequence *sequence_of(struct merger *merger, const struct event *event)
{
    return &merger->sequences[event_is_access(event) ? event->address / LINE_BYTES % STRIPES
                                                     : TICKETS];
}

static inline uint32_t key_of(const struct event *event)
{
    return event_is_access(event) ? 2 * event->version + (event->kind == EVENT_LOAD)
                                  : event->version;
}

static void sort_keys(struct sequence *sequence)
{
    uint32_t *from = sequence->keys, *to = large_array(sequence->count, sizeof(uint32_t)), bits = 0;

    for (uint32_t i = 0; i < sequence->count; i++)
        bits |= from[i];
    for (unsigned shift = 0; shift < 32 && bits >> shift; shift += DIGIT_BITS) {
        uint32_t starts[DIGITS + 1] = { 0 }, *sorted = to;

        for (uint32_t i = 0; i < sequence->count; i++)
            starts[(from[i] >> shift) % DIGITS + 1]++;
        for (uint32_t digit = 0; digit < DIGITS; digit++)
            starts[digit + 1] += starts[digit];
        for (uint32_t i = 0; i < sequence->count; i++)
            to[starts[(from[i] >> shift) % DIGITS]++] = from[i];
        to = from;
        from = sorted;
    }
    sequence->keys = from;
    g_free(to);
}

static inline void add_key(struct sequence *sequence, uint32_t key)
{
    if (sequence->count == sequence->capacity) {
        sequence->capacity = MIN(2 * (uint64_t)sequence->capacity + DIGITS, UINT32_MAX);
        sequence->keys = g_renew(uint32_t, sequence->keys, sequence->capacity);
    }
    sequence->keys[sequence->count++] = key;
}

static void collect_keys(struct merger *merger)
{
    struct streams *streams = merger->streams;

    for (uint32_t thread = 0; thread < streams->thread_count; thread++) {
        struct stream *stream = &streams->threads[thread];

        for (; stream->at; streams_refill(streams, thread))
            for (const struct event *event = stream->at; event < stream->end; event++)
                if (event->flags & EVENT_VERSIONED)
                    add_key(sequence_of(merger, event), key_of(event));
        stream->next_run = 0;
        streams_refill(streams, thread);
    }
    for (size_t i = 0; i < SEQUENCES; i++) {
        sort_keys(&merger->sequences[i]);
        merger->sequences[i].parked = NO_THREAD;
    }
}

static inline const struct event *next_of(const struct merger *merger, uint32_t thread)
{
    return merger->streams->threads[thread].at;
}

static void park(struct merger *merger, struct sequence *sequence, uint32_t thread)
{
    uint32_t key = key_of(next_of(merger, thread)), *link = &sequence->parked;

    while (*link != NO_THREAD && key_of(next_of(merger, *link)) < key)
        link = &merger->next_parked[*link];
    merger->next_parked[thread] = *link;
    *link = thread;
}

static inline void wake_up_to(struct merger *merger, struct sequence *sequence, uint32_t key)
{
    while (sequence->parked != NO_THREAD && key_of(next_of(merger, sequence->parked)) <= key) {
        uint32_t thread = sequence->parked;

        sequence->parked = merger->next_parked[thread];
        thread_heap_push(&merger->ready, next_of(merger, thread)->time, thread);
    }
}

/* The store that a load read can be missing: the recording ended, or its thread was killed. */
static inline void advance(struct merger *merger, struct sequence *sequence, struct event *taken)
{
    if (event_is_access(taken) && taken->kind != EVENT_LOAD)
        sequence->stored = taken->version;
    else if (taken->kind == EVENT_LOAD && taken->version != sequence->stored)
        taken->flags |= EVENT_UNSURE;
    if (++sequence->next < sequence->count)
        wake_up_to(merger, sequence, sequence->keys[sequence->next]);
}

/* Takes events of `thread` until it must wait, has no more, or another is earlier. */
static struct event *run_thread(struct merger *merger, uint32_t thread, struct event *out,
                                const struct event *end)
{
    struct stream *stream = &merger->streams->threads[thread];

    do {
        const struct event *event = stream->at;
        struct sequence *sequence = sequence_of(merger, event);
        bool is_ordered = merger->exact && (event->flags & EVENT_VERSIONED);

        if (merger->ready.count && event->time > MAX(merger->ready.entries->time, merger->time)) {
            thread_heap_push(&merger->ready, event->time, thread);
            break;
        }
        if (is_ordered && sequence->keys[sequence->next] != key_of(event)) {
            park(merger, sequence, thread);
            break;
        }
        *out = *stream->at++;
        out->time = merger->time = MAX(merger->time, out->time);
        if (is_ordered)
            advance(merger, sequence, out);
        out++;
    } while (out < end && (stream->at < stream->end || streams_refill(merger->streams, thread)));
    return out;
}

/* No real run has such a cycle, but a damaged log can. The clock orders the rest. */
static void give_up_if_stuck(struct merger *merger)
{
    if (merger->ready.count)
        return;
    for (size_t i = 0; i < SEQUENCES; i++)
        wake_up_to(merger, &merger->sequences[i], UINT32_MAX);
    merger->exact &= !merger->ready.count;
}

uint32_t merge_by_version(struct streams *streams, struct event *out, uint32_t most, bool *exact)
{
    g_autofree uint32_t *next_parked = g_new(uint32_t, streams->thread_count + 1);
    struct merger merger = { .streams = streams, .next_parked = next_parked, .exact = true };
    struct event *next = out;

    collect_keys(&merger);
    thread_heap_fill(&merger.ready, streams);
    while (merger.ready.count && next < out + most) {
        next = run_thread(&merger, thread_heap_pop(&merger.ready), next, out + most);
        if (next < out + most)
            give_up_if_stuck(&merger);
    }
    for (size_t i = 0; i < SEQUENCES; i++)
        g_free(merger.sequences[i].keys);
    g_free(merger.ready.entries);
    *exact = merger.exact;
    return next - out;
}
