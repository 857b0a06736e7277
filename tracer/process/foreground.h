/* Makes this process and the program that it runs act as one job.
 *
 * Ctrl-C and `kill -- -PGID` reach both; `kill PID` reaches only us. Either way the program gets
 * the signal once, and we outlive it to finish the trace. On Ctrl-Z we stop only once it has. */
#pragma once

#include "tracer/process/supervisor.h"

/* Threads that the caller starts in between inherit what this needs. */
void foreground_enter(void);
void foreground_leave(void);

/* Whether a signal that ends a job has come since foreground_enter(). */
bool foreground_interrupted(void);

/* Tells that the first process of the program is getting a signal. */
void foreground_program_got(int signal);

/* Call it often, between polls of the supervisor. */
void foreground_tend(const struct supervisor *supervisor);
