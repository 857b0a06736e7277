/* A reader-writer spin lock in one word guards a viewport of fixed aspect ratio. Two
 * readers copy its size under the lock and use the copy afterwards. */
#include <assert.h>
#include <pthread.h>
#include <sched.h>
#include <stdbool.h>
#include <stdlib.h>

#ifdef FIXED
#define READER_EXIT __ATOMIC_RELEASE
#else
#define READER_EXIT __ATOMIC_RELAXED
#endif

enum { WRITER = 1, READER = 2, READERS = 2 };

static unsigned lock_word;
static volatile long width = 16, height = 9;
static pthread_barrier_t frame;
static long rounds = 2000;

static void read_lock(unsigned *word)
{
    while (__atomic_fetch_add(word, READER, __ATOMIC_ACQUIRE) & WRITER) {
        __atomic_fetch_sub(word, READER, __ATOMIC_RELAXED);
        while (__atomic_load_n(word, __ATOMIC_RELAXED) & WRITER)
            sched_yield();
    }
}

static void read_unlock(unsigned *word)
{
    __atomic_fetch_sub(word, READER, READER_EXIT); /* second */
}

static void write_lock(unsigned *word)
{
    for (;;) {
        unsigned idle = 0;

        if (__atomic_compare_exchange_n(word, &idle, WRITER, false, __ATOMIC_ACQUIRE,
                                        __ATOMIC_RELAXED))
            return;
        sched_yield();
    }
}

static void write_unlock(unsigned *word)
{
    __atomic_fetch_and(word, ~WRITER, __ATOMIC_RELEASE);
}

static void *painter(void *arg)
{
    for (long i = 0; i < rounds; i++) {
        pthread_barrier_wait(&frame);
        read_lock(&lock_word);
        long w = width;
        long h = height; /* first */
        read_unlock(&lock_word);
        assert(w * 9 == h * 16);
    }
    return arg;
}

int main(int argc, char **argv)
{
    pthread_t thread[READERS];

    if (argc > 1)
        rounds = atol(argv[1]);
    pthread_barrier_init(&frame, NULL, READERS + 1);
    for (int r = 0; r < READERS; r++)
        pthread_create(&thread[r], NULL, painter, NULL);
    for (long i = 0; i < rounds; i++) {
        pthread_barrier_wait(&frame);
        write_lock(&lock_word);
        width = 16 * (i + 2);
        height = 9 * (i + 2);
        write_unlock(&lock_word);
    }
    for (int r = 0; r < READERS; r++)
        pthread_join(thread[r], NULL);
    return 0;
}
