/* What recording a launched program and an attached one have in common: an engine that is drained
 * into a recorder, until one of the reasons to stop. */
#pragma once

#include "tracer/process/clock.h"
#include "tracer/record/state.h"

#define DRAIN_INTERVAL MILLISECOND

struct session {
    const struct record_options *options;
    const struct engine *engine;
    void *state;
    struct recorder *recorder;
    struct record_result *result;
    bool recording; /* the engine has not been stopped */
    uint64_t started, next_tick, next_flush;
    GError *failure;
};

/* Opens the engine. Whether or not that succeeds, session_close() follows. */
bool session_open(struct session *session, const struct record_options *options,
                  struct record_result *result);

/* Creates the trace. It fills in the members of `command` that are about this machine. */
bool session_create_trace(struct session *session, struct trace_command *command);

/* A process's new image is first read, and then given to the engine. */
bool session_read_image(struct session *session, pid_t pid, GError **error);
bool session_probe_image(struct session *session, pid_t pid, GError **error);

/* Does both for the changes to its code. `tid` is a stopped thread of it, or 0. */
void session_update_code(struct session *session, pid_t pid, pid_t tid);

/* One round of draining. Returns whether the next is due at once. */
bool session_step(struct session *session);

/* True ten times a second, when it has seen to progress and flushing. */
bool session_tick(struct session *session);

/* Whether the duration is over, or the caller's flag is set. */
bool session_is_over(const struct session *session);

void session_notice(const struct session *session, const char *format, ...) G_GNUC_PRINTF(2, 3);
void session_stop(struct session *session);
bool session_close(struct session *session, GError **error);

/* The two kinds of session. */
bool record_launched(const struct record_options *options, const struct signal_state *signals,
                     struct record_result *result, GError **error);
bool record_attached(const struct record_options *options, struct record_result *result,
                     GError **error);
