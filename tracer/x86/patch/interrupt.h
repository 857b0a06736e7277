/* A thread that ptrace has stopped at some instruction of a patched process: what its registers
 * would be without the patches. */
#pragma once

#include "tracer/x86/patch/plan.h"
#include "tracer/x86/thread/registers.h"

struct patched_module {
    const struct patch_plan *plan;
    struct placement place;
};

struct stopped_thread {
    pid_t tid;
    struct registers registers; /* these functions change only this copy */
    const struct agent_header *agent;
    uint64_t agent_address;
    const GArray *modules;            /* struct patched_module */
    const struct agent_thread *state; /* as mapped here */
    uint64_t state_address;
};

enum interruption {
    INTERRUPTED_CLEANLY, /* the registers are now the program's, and a handler may run */
    INTERRUPTED_IN_HOOK, /* no handler may run until the hook ends; nothing was changed */
    INTERRUPTED_ACCESS,  /* the access between two hooks faulted; otherwise as if cleanly */
    INTERRUPTED_BY_US,   /* a hook faulted; the thread is set to go on without it */
};

/* Takes the thread back or forward to a point between two of the program's instructions. */
enum interruption interrupt_thread(struct stopped_thread *thread, bool fault);

/* For a thread at such a point: the address of the program's instruction, or the thread's own if
 * none stands for it. `displaced` tells whether only the agent can resume the thread there. */
uint64_t original_address(const struct stopped_thread *thread, bool *displaced);

/* After a SIGTRAP: if one of our breakpoints raised it, moves the thread to the trampoline. */
const struct patch *take_breakpoint(struct stopped_thread *thread, const struct patch_plan **plan);

/* The register that leads the agent to a thread's state, and the one that is its pthread_t. */
uint64_t registers_agent_state(const struct registers *registers);
void registers_set_agent_state(struct registers *registers, uint64_t address);
uint64_t registers_thread_pointer(const struct registers *registers);

/* The clock of RECORD_CLOCK. */
uint64_t cycle_counter(void);
