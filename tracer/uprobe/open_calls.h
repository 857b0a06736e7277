/* The recorded calls that a thread is inside. A return is matched to its call by the return address
 * and the stack pointer, so a longjmp, an exception or a jump to the same place misleads nobody. */
#pragma once

#include "tracer/uprobe/thread.h"

struct open_call {
    struct invocation invocation;
    struct return_point returns_to;
    struct span *span;
    const char *callee;
    uint32_t site;
    uint64_t events_before; /* the thread's count as it entered */
    bool tail_call;
    bool interrupted; /* by a signal, so a later record does not prove that it has returned */
};

/* These take the item from the decoder's reading. */
void call_entered(struct thread *thread, struct recorded_module *file, struct span *span,
                  const struct span_item *item);
void call_returned(struct thread *thread, struct span *span, const struct span_item *item);

/* The thread has hit a trap at which a call to `return_address` ends, or none if that is 0. A tail
 * call that returned where no trap saw it is finished now, as far as its outcome can be known. */
void finish_unseen_return(struct thread *thread, uint64_t return_address);

void interrupt_open_calls(struct thread *thread);
