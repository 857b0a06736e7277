/* Stores that the compiler splits, reorders and merges, all of them properly ordered: by a lock, by
 * a release, or by a sequence count. */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

enum { ROUNDS = 100, HALF = 64 };

static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;
static struct {
    unsigned low : 4, high : 4;
} bits;
static long share;
static volatile int ready;
static volatile unsigned __int128 counted, published[ROUNDS];
static atomic_uint sequence, count;

static __attribute__((noinline)) void publish(long total, long parts, int round)
{
    share = total / parts;
    ready = round;
}

static void write_round(int round)
{
    pthread_mutex_lock(&guard);
    publish(round * 3L, round, round);
    bits.low++;
    pthread_mutex_unlock(&guard);

    atomic_store_explicit(&sequence, 2 * round - 1, memory_order_relaxed);
    atomic_thread_fence(memory_order_release);
    sched_yield();
    counted = (unsigned __int128)round << HALF | round;
    sched_yield();
    atomic_store_explicit(&sequence, 2 * round, memory_order_release);

    published[round - 1] = (unsigned __int128)round << HALF | round;
    atomic_store_explicit(&count, round, memory_order_release);
}

static void *reader(void *result)
{
    long sum = 0;

    for (unsigned seen = 0; seen < ROUNDS; sched_yield()) {
        pthread_mutex_lock(&guard);
        if (ready)
            sum += share;
        bits.high++;
        pthread_mutex_unlock(&guard);

        unsigned before = atomic_load_explicit(&sequence, memory_order_acquire);
        unsigned __int128 value = counted;
        atomic_thread_fence(memory_order_acquire);
        if (atomic_load_explicit(&sequence, memory_order_relaxed) == before && !(before & 1))
            sum += (long)(value >> HALF) + (long)value;

        seen = atomic_load_explicit(&count, memory_order_acquire);
        value = seen ? published[seen - 1] : 0;
        sum += (long)(value >> HALF) + (long)value;
    }
    *(long *)result = sum;
    return NULL;
}

int main(void)
{
    pthread_t thread;
    long sum = 0;

    pthread_create(&thread, NULL, reader, &sum);
    for (int round = 1; round <= ROUNDS; round++)
        write_round(round);
    pthread_join(thread, NULL);
    return sum == 0;
}
