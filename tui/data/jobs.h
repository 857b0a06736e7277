/* Slow work runs in threads of its own, and the main thread picks up the results. Nothing ever
 * waits for a job: one that is still running when the viewer quits ends with the process. */
#pragma once

#include <glib.h>
#include <stdbool.h>

/* The first member of whatever a job needs. It may use nothing that it does not own. */
struct job {
    void (*run)(struct job *job);
    struct jobs *jobs;
};

struct jobs *jobs_new(void);
void jobs_unref(struct jobs *jobs);

void jobs_start(struct jobs *jobs, struct job *job);

/* Readable while a finished job waits. */
int jobs_descriptor(const struct jobs *jobs);

/* A finished job, or NULL. */
struct job *jobs_take(struct jobs *jobs);

/* Calls `release` in another thread: to unmap a large trace takes longer than a key may. */
void release_in_background(void *data, GDestroyNotify release);
