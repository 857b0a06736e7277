#include "tracer/uprobe/open_calls.h"

enum { MOST_OPEN_CALLS = 16 };

static struct open_call *innermost(const struct thread *thread)
{
    return thread->calls->len
               ? &g_array_index(thread->calls, struct open_call, thread->calls->len - 1)
               : NULL;
}

void call_entered(struct thread *thread, struct recorded_module *file, struct span *span,
                  const struct span_item *item)
{
    const struct reading *reading = &thread->decoder->reading;
    struct event events[CALL_MAX_EVENTS];
    struct open_call call = {
        .invocation.entered = thread->last.time,
        .returns_to = reading_return_point(reading, item),
        .site = recorder_site(thread->decoder->recorder, file, item->item.site),
        .span = span,
        .tail_call = item->item.tail_call,
    };
    struct event model = thread_event(thread, call.site);

    if (!reading_call(reading, item, &call.invocation)) {
        thread_emit_gap(thread, 1);
        return;
    }
    thread_emit(thread, events, call_events_before(&call.invocation, &model, events));
    if (!call_needs(call.invocation.call).after)
        return;
    if (call.tail_call)
        call.callee = module_describe(file->module, item->item.site)->instruction;
    call.events_before = thread->event_count;
    if (thread->calls->len == MOST_OPEN_CALLS)
        g_array_remove_index(thread->calls, 0);
    g_array_append_val(thread->calls, call);
}

/* Ends the call at `index`, and forgets those inside it, which will never return. */
static void finish(struct thread *thread, unsigned index, bool outcome_known)
{
    struct open_call call = g_array_index(thread->calls, struct open_call, index);
    struct invocation *invocation = &call.invocation;
    struct event model = thread_event(thread, call.site), events[CALL_MAX_EVENTS];
    size_t count;

    g_array_set_size(thread->calls, index);
    if (!outcome_known && !(call.callee && call_assume_success(invocation, call.callee))) {
        thread_emit_gap(thread, 1);
        return;
    }
    invocation->returned = thread->last.time;
    invocation->last_inside =
        thread->event_count > call.events_before ? thread->last_event_time : 0;
    count = call_events_after(invocation, &model, events);
    retirement_watch(thread->decoder->retirement, call.span, events, count);
    thread_emit_between(thread, events, count,
                        (struct interval){ invocation->entered, invocation->returned },
                        invocation->has_output);
}

void call_returned(struct thread *thread, struct span *span, const struct span_item *item)
{
    const struct reading *reading = &thread->decoder->reading;
    struct return_point here = reading_return_point(reading, item);

    for (unsigned i = thread->calls->len; i--;) {
        struct open_call *call = &g_array_index(thread->calls, struct open_call, i);

        if (call->returns_to.address == here.address &&
            (!here.stack || !call->returns_to.stack || call->returns_to.stack == here.stack)) {
            const struct span *calling = call->span;

            finish(thread, i, reading_return(reading, item, &call->invocation));
            span->met_shared_memory |= calling->met_shared_memory;
            return;
        }
    }
}

void finish_unseen_return(struct thread *thread, uint64_t return_address)
{
    const struct open_call *call = innermost(thread);

    if (!call || !call->tail_call || call->returns_to.address == return_address)
        return;
    if ((call->interrupted || call->invocation.call == CALL_ONCE) &&
        thread->last.registers[RSP] < call->returns_to.stack)
        return;
    finish(thread, thread->calls->len - 1, false);
}

void interrupt_open_calls(struct thread *thread)
{
    if (thread->calls->len)
        innermost(thread)->interrupted = true;
}
