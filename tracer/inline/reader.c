/* Turns a thread's log into events. The target may have written anything there, so each record is
 * checked, and one that makes no sense ends in a gap. */
#include "tracer/inline/reading.h"

#include "trace/limits.h"
#include "tracer/process/clock.h"

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { FIELD_MASK = 0xf, PREFETCHED_WORDS = 128 };

void clock_start(struct clock_scale *clock)
{
    clock->first_nanoseconds = clock_now();
    clock->first_cycles = cycle_counter();
}

/* Samples are converted from the present backward, so the scale's error has no time to grow. */
void clock_update(struct inline_state *state)
{
    struct clock_scale *clock = &state->clock;
    uint64_t now = clock_now();

    clock->cycles = cycle_counter();
    clock->nanoseconds = now - recorder_epoch(state->recorder);
    clock->nanoseconds_per_cycle = (double)(now - clock->first_nanoseconds) /
                                   (double)MAX(clock->cycles - clock->first_cycles, 1);
}

static void read_clock(struct reading *reading, const struct record *record)
{
    const struct clock_scale *clock = &reading->state->clock;
    struct event *model = &reading->thread->model;
    double ago = (double)(int64_t)(clock->cycles - record->words[0]) * clock->nanoseconds_per_cycle;
    double time = (double)clock->nanoseconds - MAX(ago, -(double)SECOND);

    if (time > (double)model->time)
        model->time = (uint64_t)time;
    model->cpu = record->address;
}

static inline void read_access(struct reading *reading, struct record record)
{
    static const uint8_t kinds[] = {
        [RECORD_LOAD] = EVENT_LOAD,         [RECORD_STORE] = EVENT_STORE,
        [RECORD_RMW] = EVENT_RMW,           [RECORD_LOAD_RANGE] = EVENT_LOAD,
        [RECORD_STORE_RANGE] = EVENT_STORE,
    };
    struct event *event = add_event(reading, kinds[record.type], record);

    if (G_LIKELY(record.type <= RECORD_RMW)) {
        event->value = record.words[0] & value_mask_of(record.size);
        if (record.type == RECORD_RMW)
            event->stored = record.words[1];
    } else {
        event->flags |= EVENT_RANGE;
        event->length = record.words[0];
    }
    sharing_note(&reading->state->sharing, &reading->state->sites, record.site, record.address,
                 kinds[record.type] != EVENT_LOAD, reading->thread->birth);
}

/* Locking and unlocking are so common that they go round tracer/calls.h once it has shown what a
 * site means. */
static inline bool read_sole_event(struct reading *reading, struct record record)
{
    const struct engine_site *site = site_table_at(&reading->state->sites, record.site);

    if (!site->sole_kind || record.flags != RECORD_VERSIONED || record.size != 1 ||
        (record.type == RECORD_RETURN && (uint32_t)record.words[2]))
        return false;
    record.address = record.words[1];
    record.size = 0;
    add_event(reading, site->sole_kind, record)->object = site->sole_object;
    return true;
}

static void add_repeats(struct reading *reading, uint64_t count)
{
    struct event load =
        reading->next > reading->state->batch ? reading->next[-1] : reading->thread->repeat;

    if (load.kind != EVENT_LOAD || !load.size || !count)
        return;
    load.repeats = (count - 1) & MAX_REPEATS;
    *reading->next++ = load;
}

/* wait(2) is no recorded call, so a process is joined as soon as it has ended. */
static void join_children(struct reading *reading, uint32_t ticket)
{
    GArray *children = reading->thread->children;
    guint count = MIN(children->len, CALL_MAX_EVENTS);

    for (guint i = 0; i < count; i++) {
        struct event *join = reading->next++;

        *join = reading->thread->model;
        join->kind = EVENT_JOIN;
        join->object = SYNC_PROCESS;
        join->address = g_array_index(children, pid_t, i);
        join->flags = EVENT_VERSIONED;
        join->version = ticket;
    }
    g_array_remove_range(children, 0, count);
    if (children->len)
        reading->thread->state->wants_ticket = true;
}

/* Returns its words after the first two, or -1. */
static G_GNUC_NO_INLINE int read_other(struct reading *reading, const struct record *record,
                                       bool has_site)
{
    switch (record->type) {
    case RECORD_CLOCK:
        read_clock(reading, record);
        return 1;
    case RECORD_REPEATS:
        add_repeats(reading, record->address);
        return 0;
    case RECORD_TICKET:
        join_children(reading, record->version);
        return 0;
    case RECORD_GAP:
        add_gap(reading, 1);
        return 0;
    case RECORD_FENCE:
        if (has_site)
            add_event(reading, EVENT_FENCE, *record);
        return has_site ? 0 : -1;
    case RECORD_CALL:
    case RECORD_RETURN:
        if (!has_site || record->size > CALL_ARGUMENTS)
            return -1;
        read_call(reading, record);
        return 1 + (int)record->size + (record->type == RECORD_RETURN) +
               (record->flags & RECORD_OUTPUT ? MAX_OUTPUT_BYTES / (int)sizeof(uint64_t) : 0);
    default:
        return -1;
    }
}

static inline struct record record_at(const uint64_t *words)
{
    uint64_t first = words[0], second = words[1];

    return (struct record){
        .words = words + 2,
        .address = second & RECORD_ADDRESS_MASK,
        .site = (uint32_t)first,
        .version = first >> VERSION_SHIFT,
        .type = second >> TAG_TYPE_SHIFT & FIELD_MASK,
        .size = second >> TAG_SIZE_SHIFT & FIELD_MASK,
        .flags = second >> TAG_FLAGS_SHIFT,
    };
}

/* Fills the batch, or reads up to `head`. The copies keep the loop's variables in registers. */
static void read_batch(struct reading *outer, uint64_t head)
{
    struct reading reading = *outer;
    const struct event *full = reading.state->batch + BATCH_EVENTS;
    const uint64_t *log = arena_log(&reading.state->arena, reading.thread->slot);
    uint64_t mask = slot_log_words(reading.thread->slot) - 1, tail = reading.thread->tail;
    uint32_t site_count = reading.state->sites.sites->len;

    while (tail < head && reading.next < full) {
        const uint64_t *words = log + (tail & mask);
        struct record record = record_at(words);
        bool has_site = record.site < site_count;

        __builtin_prefetch(words + PREFETCHED_WORDS);
        if (G_LIKELY(has_site && record.type <= RECORD_STORE_RANGE)) {
            read_access(&reading, record);
            tail += record.type == RECORD_RMW ? 4 : 3;
        } else if (has_site && (record.type == RECORD_CALL || record.type == RECORD_RETURN) &&
                   read_sole_event(&reading, record)) {
            tail += record.type == RECORD_RETURN ? 5 : 4;
        } else {
            struct record copy = record;

            outer->next = reading.next;

            int length = read_other(outer, &copy, has_site);

            if (length < 0)
                add_gap(outer, 0);
            reading.next = outer->next;
            tail = length < 0 ? head : tail + 2 + length;
        }
    }
    outer->next = reading.next;
    reading.thread->tail = MIN(tail, head);
}

static size_t hand_over(struct reading *reading)
{
    struct event *batch = reading->state->batch;
    size_t count = reading->next - batch;

    if (count) {
        reading->thread->repeat = reading->next[-1];
        recorder_add_events(reading->state->recorder, batch, count);
    }
    reading->state->sharing.accesses += count;
    reading->next = batch;
    return count;
}

size_t log_read(struct inline_state *state, struct logged_thread *thread)
{
    struct reading reading = { state, thread, state->batch };
    struct agent_thread *shared = thread->state;
    uint64_t head = __atomic_load_n(&shared->head, __ATOMIC_ACQUIRE);
    size_t count = 0;

    if (head == thread->tail)
        return 0;
    if (state->steered.discards_events)
        thread->tail = head;
    if (head - thread->tail > slot_log_words(thread->slot)) {
        add_gap(&reading, 0);
        thread->tail = head;
    }
    do {
        read_batch(&reading, head);
        __atomic_store_n(&shared->tail, thread->tail, __ATOMIC_RELEASE);
        count += hand_over(&reading);
    } while (thread->tail < head);
    /* A thread that goes to sleep between two samples would be stamped with the time before. */
    __atomic_store_n(&shared->wants_clock, true, __ATOMIC_RELAXED);
    if (__atomic_exchange_n(&shared->waits_for_room, false, __ATOMIC_SEQ_CST))
        syscall(SYS_futex, &shared->tail, FUTEX_WAKE, 1, NULL, NULL, 0);
    return count;
}

void log_read_last(struct inline_state *state, struct logged_thread *thread)
{
    struct reading reading = { state, thread, state->batch };

    log_read(state, thread);
    add_repeats(&reading, __atomic_exchange_n(&thread->state->repeats, 0, __ATOMIC_RELAXED));
    hand_over(&reading);
}

void log_add(struct inline_state *state, struct logged_thread *thread, struct event event)
{
    clock_update(state);
    log_read_last(state, thread);
    thread->state->last_load[0] = UINT64_MAX;
    thread->model.time = MAX(thread->model.time, state->clock.nanoseconds);
    event.time = thread->model.time;
    event.thread = thread->model.thread;
    event.cpu = thread->model.cpu;
    if (event.kind != EVENT_GAP) {
        event.flags = EVENT_VERSIONED;
        event.version = thread->state->ticket = arena_take_ticket(&state->arena);
    }
    recorder_add_events(state->recorder, &event, 1);
}
