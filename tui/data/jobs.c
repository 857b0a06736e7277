#include "tui/data/jobs.h"

#include <pthread.h>
#include <signal.h>
#include <sys/eventfd.h>
#include <unistd.h>

struct jobs {
    GAsyncQueue *finished;
    int doorbell;
};

struct jobs *jobs_new(void)
{
    struct jobs *jobs = g_atomic_rc_box_new0(struct jobs);

    jobs->finished = g_async_queue_new();
    jobs->doorbell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    return jobs;
}

static void clear_jobs(void *data)
{
    struct jobs *jobs = data;

    g_async_queue_unref(jobs->finished);
    close(jobs->doorbell);
}

void jobs_unref(struct jobs *jobs)
{
    g_atomic_rc_box_release_full(jobs, clear_jobs);
}

/* The signals that ncurses and the main loop handle must not go to the new thread. */
static void start_thread(GThreadFunc function, void *data)
{
    static const int of_main_thread[] = { SIGINT, SIGTSTP, SIGWINCH, SIGTERM, SIGHUP, SIGQUIT };
    sigset_t blocked, before;

    sigemptyset(&blocked);
    for (size_t i = 0; i < G_N_ELEMENTS(of_main_thread); i++)
        sigaddset(&blocked, of_main_thread[i]);
    pthread_sigmask(SIG_BLOCK, &blocked, &before);
    g_thread_unref(g_thread_new("view-job", function, data));
    pthread_sigmask(SIG_SETMASK, &before, NULL);
}

static void *run_job(void *data)
{
    struct job *job = data;
    struct jobs *jobs = job->jobs;

    job->run(job);
    g_async_queue_push(jobs->finished, job);
    eventfd_write(jobs->doorbell, 1);
    jobs_unref(jobs);
    return NULL;
}

void jobs_start(struct jobs *jobs, struct job *job)
{
    job->jobs = g_atomic_rc_box_acquire(jobs);
    start_thread(run_job, job);
}

int jobs_descriptor(const struct jobs *jobs)
{
    return jobs->doorbell;
}

struct job *jobs_take(struct jobs *jobs)
{
    eventfd_t rings;

    eventfd_read(jobs->doorbell, &rings);
    return g_async_queue_try_pop(jobs->finished);
}

struct release {
    void *data;
    GDestroyNotify release;
};

static void *run_release(void *data)
{
    struct release *release = data;

    release->release(release->data);
    g_free(release);
    return NULL;
}

void release_in_background(void *data, GDestroyNotify release)
{
    if (data)
        start_thread(run_release,
                     g_memdup2(&(struct release){ data, release }, sizeof(struct release)));
}
