/* What the parts of the inline engine share. */
#pragma once

#include "tracer/inline/host.h"
#include "tracer/inline/settings.h"
#include "tracer/inline/sharing.h"

enum { BATCH_EVENTS = 4096 };

struct logged_thread {
    pid_t pid, tid;
    struct host *host;
    struct agent_thread *state; /* as mapped here */
    uint64_t state_address;     /* and in its process */
    uint32_t slot;
    uint64_t handle; /* the address of its START and EXIT */
    uint8_t object;  /* and their enum sync_object */

    /* Where reading has got to. */
    uint64_t tail;
    uint32_t birth;      /* see struct sharing */
    struct event model;  /* thread, time and CPU */
    struct event repeat; /* the last load */
    uint32_t spawn_site; /* of the call that is starting a thread, or NO_SITE */
    GArray *children;    /* pid_t: processes that have ended, and that it is yet to join */

    /* siginfo_t: real-time signals in the order in which they first came, and those sent again. */
    GArray *signals_due, *signals_resent;
};

struct clock_scale {
    uint64_t first_cycles, first_nanoseconds;
    uint64_t cycles, nanoseconds; /* now, the second since the recording began */
    double nanoseconds_per_cycle;
};

struct steered {
    struct steered_run *run;
    struct steering *shared;
    pid_t root;
    uint32_t born;
    bool discards_events;
    uint64_t reordered_at;                     /* the step, or 0 */
    uint64_t progress, progress_at, effort_at; /* when the run last got on, and its steps then */
};

struct inline_state {
    struct steered steered;
    struct recorder *recorder;
    struct arena arena;
    struct site_table sites;
    struct sharing sharing;
    struct guardian guardian;
    struct clock_scale clock;
    GHashTable *hosts;   /* by process ID */
    GHashTable *parents; /* the ID of the thread that forked it, by process ID */
    GHashTable *threads; /* struct logged_thread, by thread ID */
    uint64_t holds_granted;
    struct event batch[BATCH_EVENTS + CALL_MAX_EVENTS];
};

static inline struct logged_thread *thread_with_id(const struct inline_state *state, pid_t tid)
{
    return g_hash_table_lookup(state->threads, GINT_TO_POINTER(tid));
}

/* reader.c: turns logs into events. */
void clock_start(struct clock_scale *clock);
void clock_update(struct inline_state *state);
size_t log_read(struct inline_state *state, struct logged_thread *thread);
void log_read_last(struct inline_state *state, struct logged_thread *thread);

/* Adds an event of the tracer's own after all that a stopped thread has logged. */
void log_add(struct inline_state *state, struct logged_thread *thread, struct event event);

/* retire.c: switches off hooks that see only private memory. */
void retire_private_sites(struct inline_state *state);
void retire_if_trapping_in_vain(struct inline_state *state, const struct patch_plan *plan,
                                const struct patch *patch);

/* steering.c */
size_t steering_bytes(const struct steered_run *run);
void steering_open(struct inline_state *state, struct steered_run *run);
void steering_adopt(struct inline_state *state, struct logged_thread *thread);
void steering_resolve(struct inline_state *state, const struct planned_file *planned);
void steering_tend(struct inline_state *state);
void steering_close(struct inline_state *state);

/* fate.c: says if a thread that is stopped on its way out may have failed because of us. */
void fate_explain(struct inline_state *state, const struct logged_thread *thread,
                  const struct registers *registers);

/* signals.c */
int signal_arrived(struct inline_state *state, struct logged_thread *thread, int signal);
void signals_guard_breakpoints(const struct host *host, pid_t tid);
void show_without_hooks(const struct logged_thread *thread, struct registers *registers);
