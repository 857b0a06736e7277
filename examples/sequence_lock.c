/* A clock is published under a sequence lock. The writer must make the count odd before it touches
 * the time; on arm64 the store of the time can pass that, and a reader accepts half an update. */
#include "kernel_style.h"

#include <assert.h>
#include <pthread.h>
#include <sched.h>

enum { TICKS = 300 };

static struct {
    unsigned sequence;
    unsigned seconds, milliseconds;
} now;

static void set_time(unsigned seconds)
{
    unsigned sequence = now.sequence;

    WRITE_ONCE(now.sequence, sequence + 1); /* first */
#ifdef FIXED
    smp_wmb();
#endif
    WRITE_ONCE(now.seconds, seconds); /* second */
    WRITE_ONCE(now.milliseconds, seconds * 1000);
    smp_wmb();
    WRITE_ONCE(now.sequence, sequence + 2);
}

static unsigned get_time(void)
{
    unsigned sequence, seconds, milliseconds;

    do {
        sequence = READ_ONCE(now.sequence);
        smp_rmb();
        seconds = READ_ONCE(now.seconds);
        milliseconds = READ_ONCE(now.milliseconds);
        smp_rmb();
    } while (sequence % 2 || READ_ONCE(now.sequence) != sequence);
    assert(milliseconds == seconds * 1000);
    return seconds;
}

static unsigned acknowledged;

static void *reader(void *unused)
{
    for (unsigned seconds = 0; seconds < TICKS; sched_yield()) {
        unsigned seen = get_time();

        if (seen != seconds)
            smp_store_release(&acknowledged, seconds = seen);
    }
    return unused;
}

int main(void)
{
    pthread_t thread;

    pthread_create(&thread, NULL, reader, NULL);
    for (unsigned seconds = 1; seconds <= TICKS; seconds++) {
        set_time(seconds);
        while (smp_load_acquire(&acknowledged) != seconds)
            sched_yield();
    }
    pthread_join(thread, NULL);
    return 0;
}
