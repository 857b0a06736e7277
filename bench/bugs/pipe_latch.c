/* A background writer sleeps on a latch backed by a self-pipe. Each round the backend
 * asks for two flushes in quick succession and waits until both have been served. */
#include <fcntl.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>
#include <unistd.h>

#define memory_barrier() __sync_synchronize()

struct latch {
    volatile int is_set, maybe_sleeping;
    int fd[2];
};

static struct latch writer_latch;
static volatile long requested;
static sem_t flushed;
static long rounds = 2000;

static void latch_set(struct latch *l)
{
    memory_barrier();
    if (l->is_set)
        return;
    l->is_set = 1;
    memory_barrier();
    if (l->maybe_sleeping && write(l->fd[1], "", 1) < 0)
        return; /* the pipe is full, so the owner will wake anyway */
}

static void latch_reset(struct latch *l)
{
    l->is_set = 0; /* first */
#ifdef FIXED
    memory_barrier();
#endif
}

static void latch_wait(struct latch *l)
{
    char drain[16];

    while (!l->is_set) {
        l->maybe_sleeping = 1;
        memory_barrier();
        if (!l->is_set && read(l->fd[0], drain, sizeof drain) == 0)
            abort();
        l->maybe_sleeping = 0;
    }
}

static void *background_writer(void *arg)
{
    long served = 0;

    while (served < 2 * rounds) {
        latch_wait(&writer_latch);
        latch_reset(&writer_latch);
        long wanted = requested; /* second */
        while (served < wanted)
            if (++served % 2 == 0)
                sem_post(&flushed);
    }
    return arg;
}

int main(int argc, char **argv)
{
    pthread_t thread;

    if (argc > 1)
        rounds = atol(argv[1]);
    if (pipe(writer_latch.fd) || fcntl(writer_latch.fd[1], F_SETFL, O_NONBLOCK))
        return 2;
    sem_init(&flushed, 0, 0);
    pthread_create(&thread, NULL, background_writer, NULL);
    for (long i = 0; i < rounds; i++) {
        for (int n = 1; n <= 2; n++) {
            requested = 2 * i + n;
            latch_set(&writer_latch);
        }
        while (sem_wait(&flushed))
            ;
    }
    pthread_join(thread, NULL);
    return 0;
}
