/* A 128-bit total is written and read without a lock. The assignment looks like one store and takes
 * two, so a reader can get one half of each of two values. */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

enum { ROUNDS = 200, HALF = 64 };

static volatile unsigned __int128 total;
static atomic_int mixed;

#ifdef FIXED
static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;
#define LOCK()   pthread_mutex_lock(&guard)
#define UNLOCK() pthread_mutex_unlock(&guard)
#else
#define LOCK()
#define UNLOCK()
#endif

static void *reader(void *unused)
{
    for (unsigned long last = 0; last < ROUNDS; sched_yield()) {
        LOCK();
        unsigned __int128 seen = total;
        UNLOCK();
        last = (unsigned long)seen;
        if (last * last != (unsigned long)(seen >> HALF))
            mixed++;
    }
    return unused;
}

int main(void)
{
    pthread_t thread;

    pthread_create(&thread, NULL, reader, NULL);
    for (unsigned long round = 1; round <= ROUNDS; round++) {
        LOCK();
        total = (unsigned __int128)(round * round) << HALF | round; /* first */ /* second */
        UNLOCK();
        sched_yield();
    }
    pthread_join(thread, NULL);
    return mixed != 0;
}
