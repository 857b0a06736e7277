/* A worker sleeps when it runs out of jobs, and the client wakes it if it says that it sleeps.
 * The client's load of `asleep` can pass its store of `tail`: then neither sees the other, and
 * the worker sleeps on a job. Build with -DFIXED to mend it. */
#define _GNU_SOURCE
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdio.h>
#include <unistd.h>

enum { JOBS = 50 };

static struct {
    atomic_int tail, asleep;
    sem_t alarm, done;
} queue;

static void submit(int job)
{
    atomic_store_explicit(&queue.tail, job, memory_order_release); /* first */
#ifdef FIXED
    atomic_thread_fence(memory_order_seq_cst);
#endif
    if (atomic_load_explicit(&queue.asleep, memory_order_relaxed)) /* second */
        sem_post(&queue.alarm);
}

static void await_job(int job)
{
    while (atomic_load_explicit(&queue.tail, memory_order_acquire) != job) {
        atomic_store_explicit(&queue.asleep, 1, memory_order_relaxed);
        atomic_thread_fence(memory_order_seq_cst);
        if (atomic_load_explicit(&queue.tail, memory_order_acquire) != job)
            sem_wait(&queue.alarm);
        atomic_store_explicit(&queue.asleep, 0, memory_order_relaxed);
    }
}

static void *worker(void *unused)
{
    pthread_setname_np(pthread_self(), "worker");
    for (int job = 1; job <= JOBS; job++) {
        await_job(job);
        sem_post(&queue.done);
    }
    return unused;
}

int main(void)
{
    pthread_t thread;

    pthread_setname_np(pthread_self(), "client");
    sem_init(&queue.alarm, 0, 0);
    sem_init(&queue.done, 0, 0);
    pthread_create(&thread, NULL, worker, NULL);
    for (int job = 1; job <= JOBS; job++) {
        usleep(200);
        submit(job);
        sem_wait(&queue.done);
    }
    pthread_join(thread, NULL);
    printf("%d jobs done\n", JOBS);
    return 0;
}
