/* Turns a thread's log into events. The target may have written anything there, so each record is
 * checked, and one that makes no sense ends in a gap. */
#include "tracer/inline/state.h"

#include "trace/limits.h"
#include "tracer/process/clock.h"

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { FIELD_MASK = 0xf };

/* An invocation's times, which only serve to tell from when each of its events is. */
enum { WHEN_ENTERED, WHEN_INSIDE, WHEN_RETURNED };

struct reading {
    struct inline_state *state;
    struct logged_thread *thread;
    struct event *next; /* in the state's batch */
};

struct record {
    const uint64_t *words; /* after the first two */
    uint64_t address;
    uint32_t site, version;
    uint8_t type, size, flags;
};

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

static inline uint16_t event_flags(uint8_t flags)
{
    return (flags & RECORD_VERSIONED ? EVENT_VERSIONED : 0) |
           (flags & RECORD_CONTINUED ? EVENT_CONTINUED : 0) |
           (flags & RECORD_FAILED ? EVENT_FAILED_CAS : 0) |
           (flags & RECORD_NONTEMPORAL ? EVENT_NONTEMPORAL : 0) |
           (flags & RECORD_IN_SIGNAL ? EVENT_IN_SIGNAL : 0) |
           (flags & RECORD_FORCED ? EVENT_FORCED : 0);
}

static inline struct event *add_event(struct reading *reading, enum event_kind kind,
                                      const struct record *record)
{
    const struct event *model = &reading->thread->model;

    *reading->next = (struct event){
        .time = model->time,
        .address = record->address,
        .site = site_table_number(&reading->state->sites, record->site),
        .version = record->version,
        .thread = model->thread,
        .cpu = model->cpu,
        .flags = event_flags(record->flags),
        .size = record->size,
        .kind = kind,
    };
    return reading->next++;
}

static inline void read_access(struct reading *reading, const struct record *record)
{
    static const uint8_t kinds[] = {
        [RECORD_LOAD] = EVENT_LOAD,         [RECORD_STORE] = EVENT_STORE,
        [RECORD_RMW] = EVENT_RMW,           [RECORD_LOAD_RANGE] = EVENT_LOAD,
        [RECORD_STORE_RANGE] = EVENT_STORE,
    };
    struct event *event = add_event(reading, kinds[record->type], record);

    if (G_LIKELY(record->type <= RECORD_RMW)) {
        event->value = record->words[0] & value_mask_of(record->size);
        event->stored = record->type == RECORD_RMW ? record->words[1] : 0;
    } else {
        event->flags |= EVENT_RANGE;
        event->length = record->words[0];
    }
    sharing_note(&reading->state->sharing, &reading->state->sites, record->site, event,
                 reading->thread->birth);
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

static void add_gap(struct reading *reading, uint64_t lost)
{
    struct event *gap = reading->next++;

    *gap = reading->thread->model;
    gap->kind = EVENT_GAP;
    gap->length = lost;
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

/* False if what the call did cannot be known. */
static bool read_outcome(struct reading *reading, const struct record *record,
                         struct invocation *invocation)
{
    const struct engine_site *site = site_table_at(&reading->state->sites, record->site);
    const uint64_t *words = record->words + 1 + record->size;

    invocation->returned = WHEN_RETURNED;
    invocation->last_inside = record->flags & RECORD_INSIDE ? WHEN_INSIDE : 0;
    invocation->result = words[0];
    invocation->has_output = record->flags & RECORD_OUTPUT;
    if (invocation->has_output)
        memcpy(invocation->output, words + 1, sizeof invocation->output);
    if (!(record->flags & RECORD_NO_RESULT))
        return true;
    /* Of the calls that are left by a jump, only a cancelled wait has taken anything. */
    if (record->flags & RECORD_FAILED && site->call != CALL_COND_WAIT &&
        site->call != CALL_CXX_COND_WAIT)
        return false;

    const struct site *described =
        module_describe(site->owner->file->module, record->site - site->owner->first_site);

    if (call_assume_success(invocation, described->instruction))
        return true;
    if (site->call == CALL_SEM_WAIT || site->call == CALL_THREAD_JOIN)
        add_gap(reading, 1);
    return false;
}

/* A spawn is added when the thread appears, whoever started it. */
static void keep_call_events(struct reading *reading, const struct record *record, size_t count)
{
    for (struct event *event = reading->next, *end = event + count; event < end; event++) {
        bool is_early = record->type == RECORD_RETURN && event->time != WHEN_RETURNED;

        if (event->kind == EVENT_SPAWN)
            continue;
        if (!event_is_access(event) && record->flags & RECORD_VERSIONED) {
            event->flags |= EVENT_VERSIONED;
            event->version = is_early ? (uint32_t)record->address : record->version;
        }
        event->time = reading->thread->model.time;
        if (reading->next != event)
            *reading->next = *event;
        reading->next++;
    }
}

static void read_call(struct reading *reading, const struct record *record)
{
    struct logged_thread *thread = reading->thread;
    struct event model = thread->model;
    struct invocation invocation;

    invocation.call = site_table_at(&reading->state->sites, record->site)->call;
    invocation.entered = WHEN_ENTERED;
    invocation.input = record->words[0];
    for (size_t i = 0; i < CALL_ARGUMENTS; i++)
        invocation.arguments[i] = i < record->size ? record->words[1 + i] : 0;
    model.site = site_table_number(&reading->state->sites, record->site);
    model.flags = event_flags(record->flags) & EVENT_IN_SIGNAL;
    if (invocation.call == CALL_THREAD_CREATE || invocation.call == CALL_CXX_THREAD_START)
        thread->spawn_site = record->type == RECORD_CALL ? model.site : NO_SITE;
    if (record->type == RECORD_CALL)
        keep_call_events(reading, record, call_events_before(&invocation, &model, reading->next));
    else if (read_outcome(reading, record, &invocation))
        keep_call_events(reading, record, call_events_after(&invocation, &model, reading->next));
}

/* Returns its words after the first two, or -1. */
static int read_other(struct reading *reading, const struct record *record, bool has_site)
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
            add_event(reading, EVENT_FENCE, record);
        return has_site ? 0 : -1;
    case RECORD_CALL:
    case RECORD_RETURN:
        if (!has_site || record->size > CALL_ARGUMENTS)
            return -1;
        read_call(reading, record);
        return 1 + record->size + (record->type == RECORD_RETURN) +
               (record->flags & RECORD_OUTPUT ? MAX_OUTPUT_BYTES / (int)sizeof(uint64_t) : 0);
    default:
        return -1;
    }
}

/* Fills the batch, or reads up to `head`. */
static void read_batch(struct reading *reading, uint64_t head)
{
    struct logged_thread *thread = reading->thread;
    const uint64_t *log = arena_log(&reading->state->arena, thread->slot);
    uint64_t mask = slot_log_words(thread->slot) - 1, tail = thread->tail;
    uint32_t site_count = reading->state->sites.sites->len;

    while (tail < head && reading->next < reading->state->batch + BATCH_EVENTS) {
        const uint64_t *words = log + (tail & mask);
        uint64_t first = words[0], second = words[1];
        struct record record = {
            .words = words + 2,
            .address = second & RECORD_ADDRESS_MASK,
            .site = (uint32_t)first,
            .version = first >> VERSION_SHIFT,
            .type = second >> TAG_TYPE_SHIFT & FIELD_MASK,
            .size = second >> TAG_SIZE_SHIFT & FIELD_MASK,
            .flags = second >> TAG_FLAGS_SHIFT,
        };
        int length = record.type == RECORD_RMW ? 2 : 1;

        if (G_LIKELY(record.type <= RECORD_STORE_RANGE && record.site < site_count))
            read_access(reading, &record);
        else
            length = read_other(reading, &record, record.site < site_count);
        if (G_UNLIKELY(length < 0))
            add_gap(reading, 0);
        tail = length < 0 ? head : MIN(head, tail + 2 + length);
    }
    thread->tail = tail;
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
