/* Read-copy-update whose reader has no barrier instruction: the updater pays for both with
 * membarrier(). With an ordinary barrier in its place, the reader's load of `current` can pass its
 * store of `reading`, and the updater wipes a table that is in use. */
#include "kernel_style.h"

#include <assert.h>
#include <linux/membarrier.h>
#include <pthread.h>
#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { UPDATES = 200, LOOKUPS = 4 };

struct table {
    int entries;
};

static struct table tables[2] = { { 1 } };
static struct table *current = &tables[0];
static int reading;
static pthread_barrier_t round_start;

static int look_up(void)
{
    WRITE_ONCE(reading, 1); /* first */
    barrier();
    struct table *table = READ_ONCE(current); /* second */
    int entries = READ_ONCE(table->entries);
    smp_store_release(&reading, 0);
    return entries;
}

static void synchronize(void)
{
#ifdef FIXED
    syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0, 0);
#else
    smp_mb();
#endif
    while (smp_load_acquire(&reading))
        sched_yield();
}

static void update(int entries)
{
    struct table *old = current, *fresh = &tables[old == &tables[0]];

    WRITE_ONCE(fresh->entries, entries);
    smp_store_release(&current, fresh);
    synchronize();
    WRITE_ONCE(old->entries, 0);
}

static void *reader(void *unused)
{
    for (int round = 0; round < UPDATES; round++) {
        pthread_barrier_wait(&round_start);
        for (int i = 0; i < LOOKUPS; i++) {
            int entries = look_up();

            assert(entries > 0);
        }
    }
    return unused;
}

int main(void)
{
    pthread_t thread;

    syscall(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0, 0);
    pthread_barrier_init(&round_start, NULL, 2);
    pthread_create(&thread, NULL, reader, NULL);
    for (int round = 0; round < UPDATES; round++) {
        pthread_barrier_wait(&round_start);
        update(round + 2);
    }
    pthread_join(thread, NULL);
    return 0;
}
