/* A host: one address space with the agent in it, and the modules that are patched there. */
#pragma once

#include "tracer/inline/arena.h"
#include "tracer/inline/guardian.h"
#include "tracer/inline/sites.h"
#include "tracer/x86/patch/interrupt.h"

/* Counted with g_rc_box: processes that share their memory share one. */
struct host {
    int memory; /* its /proc/PID/mem */
    uint64_t agent, arena;
    uint64_t first_table;

    /* See footprint.h. */
    uint64_t mapped; /* bytes of the arena */
    bool is_lean, has_short_logs;
    bool locks_memory, was_warned_of_locking;

    GArray *modules;     /* struct patched_module */
    GArray *unloaded;    /* the same: trampolines that wait for their file to come back */
    GArray *breakpoints; /* struct breakpoint */
};

const struct agent_header *agent_header(void);

/* Puts the agent into a process that is stopped before its first instruction. */
struct host *host_new(const struct arena *arena, pid_t pid, GError **error);
struct host *host_fork(const struct host *parent, pid_t child, GError **error);
void host_release(struct host *host);

/* Thread `tid` is stopped, and none of the module's code has run. On failure it is untouched. */
bool host_patch(struct host *host, pid_t tid, const struct loaded_module *module,
                const struct planned_file *planned, GError **error);
void host_forget(struct host *host, const struct loaded_module *module,
                 const struct patch_plan *plan);

/* Copies bytes of the plan's trampolines, in which only switches may have changed. */
void host_update_switch(const struct host *host, const struct patch_plan *plan, uint32_t offset);
void host_switch_off(const struct host *host);

/* Takes the patches out of `modules` (const struct loaded_module *). Every thread is stopped
 * outside the trampolines. */
void host_restore_code(struct host *host, const GPtrArray *modules);

/* One breakpoint wherever its file is loaded, or all of them if `patch` is NULL. */
void host_remove_breakpoints(struct host *host, const struct patch_plan *plan,
                             const struct patch *patch);

/* Whether every signal handler returns through the agent. */
bool host_hooks_signal_returns(const struct host *host);
