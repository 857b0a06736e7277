/* Two workers report progress to an event loop through one coalescing async handle:
 * only the sender that finds the handle idle writes to the loop's eventfd. */
#include <pthread.h>
#include <stdlib.h>
#include <sys/eventfd.h>

enum { WORKERS = 2 };

struct loop {
    int wake_fd, pending;
    pthread_barrier_t frame;
};

struct worker {
    struct loop *loop;
    long progress;
    pthread_t thread;
};

static long rounds = 2000;

static void async_send(struct loop *loop)
{
#ifdef FIXED
    __atomic_thread_fence(__ATOMIC_SEQ_CST);
#endif
    if (__atomic_load_n(&loop->pending, __ATOMIC_RELAXED)) /* second */
        return;
    if (!__atomic_exchange_n(&loop->pending, 1, __ATOMIC_SEQ_CST))
        eventfd_write(loop->wake_fd, 1);
}

static void async_await(struct loop *loop)
{
    eventfd_t count;

    while (eventfd_read(loop->wake_fd, &count))
        ;
    __atomic_store_n(&loop->pending, 0, __ATOMIC_RELAXED);
    __atomic_thread_fence(__ATOMIC_SEQ_CST);
}

static void *work(void *arg)
{
    struct worker *w = arg;
    struct loop *loop = w->loop;

    for (long i = 1; i <= rounds; i++) {
        pthread_barrier_wait(&loop->frame);
        __atomic_store_n(&w->progress, i, __ATOMIC_RELEASE); /* first */
        async_send(loop);
    }
    return NULL;
}

int main(int argc, char **argv)
{
    struct loop loop = { .wake_fd = eventfd(0, 0) };
    struct worker workers[WORKERS];

    if (argc > 1)
        rounds = atol(argv[1]);
    if (loop.wake_fd < 0)
        return 2;
    pthread_barrier_init(&loop.frame, NULL, WORKERS + 1);
    for (int w = 0; w < WORKERS; w++) {
        workers[w] = (struct worker){ .loop = &loop };
        pthread_create(&workers[w].thread, NULL, work, &workers[w]);
    }
    for (long i = 1; i <= rounds; i++) {
        long total;

        pthread_barrier_wait(&loop.frame);
        do {
            async_await(&loop);
            total = 0;
            for (int w = 0; w < WORKERS; w++)
                total += __atomic_load_n(&workers[w].progress, __ATOMIC_ACQUIRE);
        } while (total < i * WORKERS);
    }
    for (int w = 0; w < WORKERS; w++)
        pthread_join(workers[w].thread, NULL);
    return 0;
}
