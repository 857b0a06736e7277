/* What a thread's hit of a trap means, and what a signal between two hits does. */
#pragma once

#include "tracer/uprobe/thread.h"

/* A span that the thread is in. */
struct entered_span {
    const struct span *span;
    struct trap_record start;
    bool has_start;
    uint8_t told;               /* items that were told when a signal came */
    uint64_t interrupted_stack; /* the stack pointer then, or 0 */
};

/* The record's times count from the start of the recording. */
void thread_hit(struct thread *thread, struct recorded_module *file, const struct trap *trap,
                const struct trap_record *record);

/* The thread is stopped for a signal at `address` as linked, with the registers of `stop`. What it
 * has run since its last trap is told now: before the handler's events, and even if it dies. */
void thread_interrupted(struct thread *thread, struct recorded_module *file,
                        const struct plan *plan, uint64_t address, const struct trap_record *stop,
                        bool faulted);
