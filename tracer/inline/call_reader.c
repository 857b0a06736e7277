/* Gives logged calls their meaning, through tracer/calls.h, and their tickets. */
#include "tracer/inline/reading.h"

/* An invocation's times, which only serve to tell from when each of its events is. */
enum { WHEN_ENTERED, WHEN_INSIDE, WHEN_RETURNED };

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
    struct engine_site *site = site_table_at(&reading->state->sites, record->site);

    for (struct event *event = reading->next, *end = event + count; event < end; event++) {
        bool is_early = record->type == RECORD_RETURN && event->time != WHEN_RETURNED;

        if (event->kind == EVENT_SPAWN)
            continue;
        if (!event_is_access(event) && record->flags & RECORD_VERSIONED) {
            event->flags |= EVENT_VERSIONED;
            event->version = is_early ? (uint32_t)record->address : record->version;
        }
        event->time = reading->thread->model.time;
        if (count == 1 && record->size == 1 && event->kind >= EVENT_LOCK &&
            event->kind <= EVENT_AWAIT && event->address == record->words[1]) {
            site->sole_kind = event->kind;
            site->sole_object = event->object;
        }
        if (reading->next != event)
            *reading->next = *event;
        reading->next++;
    }
}

void read_call(struct reading *reading, const struct record *record)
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
    model.flags = event_flags(record->flags) & (EVENT_IN_SIGNAL | EVENT_FORCED);
    if (invocation.call == CALL_THREAD_CREATE || invocation.call == CALL_CXX_THREAD_START)
        thread->spawn_site = record->type == RECORD_CALL ? model.site : NO_SITE;
    if (record->type == RECORD_CALL)
        keep_call_events(reading, record, call_events_before(&invocation, &model, reading->next));
    else if (read_outcome(reading, record, &invocation))
        keep_call_events(reading, record, call_events_after(&invocation, &model, reading->next));
}
