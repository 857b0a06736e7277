/* Starts a program under ptrace, as a shell would have started it but for a fixed address layout.
 */
#pragma once

#include "trace/error.h"

#include <signal.h>
#include <sys/types.h>

/* Zero means "as this process has it". */
struct launch {
    char **argv;
    const char *executable; /* by default, argv[0] as PATH finds it */
    char **environment;
    const char *directory;
    const int *stdio; /* three descriptors, of which -1 keeps ours */
    bool own_session; /* away from the terminal and its signals */
};

/* The signal mask, and the signals that are ignored: all that an exec passes on. */
struct signal_state {
    sigset_t blocked, ignored;
};

void signal_state_save(struct signal_state *state);

/* Drops those of these blocked signals that are pending. */
void signals_discard(const sigset_t *signals);

/* The absolute path of the file to execute; the caller frees it. */
char *launch_find_executable(const struct launch *launch, GError **error);

/* The environment that the program will have; the caller frees it. */
char **launch_environment(const struct launch *launch);

/* Returns a child that is seized with `ptrace_options` and stopped at its exec event, which is
 * still to be waited for; or -1. `launch` must name its executable and environment. */
pid_t launch_start(const struct launch *launch, const struct signal_state *signals,
                   int ptrace_options, GError **error);

/* The user who ran sudo, or else our own. */
uid_t launch_user(void);

/* Why ptrace refused a process, and the remedy; the caller frees it. */
char *ptrace_refusal(pid_t pid, int failure);
