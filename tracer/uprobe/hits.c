#include "tracer/uprobe/hits.h"

#include "tracer/uprobe/open_calls.h"
#include "tracer/x86/flow.h"

enum {
    MOST_ENTERED_SPANS = 8,
    STEP_NANOSECONDS = 100 * 1000, /* from a trap to the running of its own instruction */
    SIGNAL_FRAME_BYTES = 768,      /* a handler's stack is at least this far from the thread's */
};

struct hit {
    struct thread *thread;
    struct recorded_module *file;
    const struct trap_record *record;
    uint64_t previous_time;
};

static void tell_access(const struct hit *hit, struct span *span, const struct span_item *item,
                        const struct event *model)
{
    struct decoder *decoder = hit->thread->decoder;
    const struct trap_record *start = decoder->reading.solution.start;
    struct event events[MAX_ACCESS_EVENTS];
    struct interval interval = { start ? start->peeks_began : hit->previous_time,
                                 model->time + (span->runs_ahead ? STEP_NANOSECONDS : 0) };
    bool peeked;
    size_t count = reading_access(&decoder->reading, item, model, events, &peeked);

    retirement_watch(decoder->retirement, span, events, count);
    thread_emit_between(hit->thread, events, count, interval, peeked);
}

static void tell_item(const struct hit *hit, struct span *span, const struct span_item *item)
{
    struct thread *thread = hit->thread;
    struct event event;

    if (!condition_holds(item->item.condition, hit->record->snapshot.registers[SNAPSHOT_FLAGS]))
        return;
    if (item->item.kind == ITEM_RETURN) {
        call_returned(thread, span, item);
        return;
    }
    if (item->item.kind == ITEM_CALL) {
        call_entered(thread, hit->file, span, item);
        return;
    }
    event =
        thread_event(thread, recorder_site(thread->decoder->recorder, hit->file, item->item.site));
    if (item->item.kind == ITEM_ACCESS) {
        tell_access(hit, span, item, &event);
    } else {
        event.kind = EVENT_FENCE;
        thread_emit(thread, &event, 1);
    }
}

/* Tells the items of `read`, which is `span` or the first part of it. */
static void tell_span(const struct hit *hit, struct span *span, const struct span *read,
                      const struct entered_span *entered)
{
    reading_begin(&hit->thread->decoder->reading, read,
                  entered && entered->has_start ? &entered->start : NULL, hit->record);
    for (unsigned i = entered ? entered->told : 0; i < read->item_count; i++)
        tell_item(hit, span, &read->items[i]);
}

static bool is_in_handler(const struct entered_span *entered, const struct trap_record *record)
{
    int64_t distance = (int64_t)(record->snapshot.registers[RSP] - entered->interrupted_stack);

    return entered->interrupted_stack && llabs(distance) >= SIGNAL_FRAME_BYTES;
}

static struct entered_span *find_entered(const struct hit *hit, const struct span *span)
{
    GArray *all = hit->thread->entered;

    for (unsigned i = all->len; i--;) {
        struct entered_span *entered = &g_array_index(all, struct entered_span, i);

        if (entered->span == span && !is_in_handler(entered, hit->record))
            return entered;
    }
    return NULL;
}

static struct entered_span *enter(const struct hit *hit, const struct span *span)
{
    GArray *all = hit->thread->entered;
    struct entered_span *entered = find_entered(hit, span);

    if (!entered) {
        if (all->len == MOST_ENTERED_SPANS)
            g_array_remove_index(all, 0);
        g_array_set_size(all, all->len + 1);
        entered = &g_array_index(all, struct entered_span, all->len - 1);
    }
    entered->span = span;
    entered->has_start = false;
    entered->told = 0;
    entered->interrupted_stack = 0;
    return entered;
}

static void end_span(const struct hit *hit, struct span *span)
{
    GArray *all = hit->thread->entered;
    struct entered_span *entered = find_entered(hit, span);

    if (!span->retired && (entered || !span->needs_start)) {
        tell_span(hit, span, span, entered);
        retirement_count_hit(hit->thread->decoder->retirement, span);
    }
    if (entered)
        g_array_remove_index(all, entered - (struct entered_span *)all->data);
}

/* A handler that jumps away leaves its interrupted span for good. */
static void forget_abandoned_spans(const struct hit *hit, const struct trap *trap)
{
    const struct span *last =
        trap->endings->len ? g_ptr_array_index(trap->endings, trap->endings->len - 1) : NULL;
    bool jumps_away = last && last->items[0].item.call == CALL_LONG_JUMP;
    GArray *all = hit->thread->entered;

    for (unsigned i = all->len; i--;) {
        const struct entered_span *entered = &g_array_index(all, struct entered_span, i);

        if (entered->interrupted_stack && (jumps_away || !is_in_handler(entered, hit->record)))
            g_array_remove_index(all, i);
    }
}

/* The return address of the call whose return this trap tells of, or 0. */
static uint64_t return_address_told(const struct trap *trap, const struct trap_record *record)
{
    for (unsigned i = 0; i < trap->endings->len; i++) {
        const struct span *span = g_ptr_array_index(trap->endings, i);

        if (span->items[0].item.kind == ITEM_RETURN)
            return record->snapshot.registers[SNAPSHOT_IP] - trap->address +
                   span->graph->steps[span->items[0].item.step].address;
    }
    return 0;
}

void thread_hit(struct thread *thread, struct recorded_module *file, const struct trap *trap,
                const struct trap_record *record)
{
    struct hit hit = { thread, file, record, thread->last.time };

    thread_note_hits(thread, record->snapshot.sequence - 1);
    thread->last = record->snapshot;
    finish_unseen_return(thread, return_address_told(trap, record));
    for (unsigned i = 0; i < trap->endings->len; i++)
        end_span(&hit, g_ptr_array_index(trap->endings, i));
    forget_abandoned_spans(&hit, trap);
    for (unsigned i = 0; i < trap->entries->len; i++) {
        const struct span_entry *entry = &g_array_index(trap->entries, struct span_entry, i);

        if (!entry->span->retired && entry_is_taken(entry, trap, &record->snapshot)) {
            struct entered_span *entered = enter(&hit, entry->span);

            entered->start = *record;
            entered->has_start = entry->gives_registers;
        }
    }
}

static void interrupt_span(const struct hit *hit, struct span *span, uint64_t address,
                           bool trap_was_hit)
{
    struct entered_span *entered = find_entered(hit, span);
    struct span *cut = NULL;

    if (trap_was_hit && span->trap_address == address) {
        entered = enter(hit, span);
        entered->told = span->item_count;
    } else if (entered || !span->needs_start) {
        cut = plan_cut_span(span, address);
    }
    if (cut) {
        tell_span(hit, span, cut, entered);
        entered = entered ? entered : enter(hit, span);
        entered->told = MAX(entered->told, cut->item_count);
        span_free(cut);
    }
    if (entered)
        entered->interrupted_stack = hit->record->snapshot.registers[RSP];
}

static int compare_spans(const void *left, const void *right)
{
    const struct span *one = *(struct span *const *)left, *other = *(struct span *const *)right;

    return (int)one->items[0].item.step - (int)other->items[0].item.step;
}

/* An instruction that faults under its probe is hit again when the handler returns. */
void thread_interrupted(struct thread *thread, struct recorded_module *file,
                        const struct plan *plan, uint64_t address, const struct trap_record *stop,
                        bool faulted)
{
    struct hit hit = { thread, file, stop, thread->last.time };
    bool trap_was_hit =
        faulted && thread->last.registers[SNAPSHOT_IP] == stop->snapshot.registers[SNAPSHOT_IP];
    g_autoptr(GPtrArray) spans = g_ptr_array_new();

    for (unsigned i = 0; i < plan->spans->len; i++) {
        struct span *span = g_ptr_array_index(plan->spans, i);

        if (!span->retired && address <= span->trap_address &&
            address >= span->graph->steps[span->first_step].address)
            g_ptr_array_add(spans, span);
    }
    g_ptr_array_sort(spans, compare_spans);
    thread->last.time = stop->snapshot.time;
    for (unsigned i = 0; i < spans->len; i++)
        interrupt_span(&hit, g_ptr_array_index(spans, i), address, trap_was_hit);
}
