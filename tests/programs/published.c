/* Plain data behind a relaxed count. With -DFIXED, stand-alone fences order them. */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

#ifdef FIXED
static inline void release(void)
{
    atomic_thread_fence(memory_order_release);
}

static inline void acquire(void)
{
    atomic_thread_fence(memory_order_acquire);
}
#else
#define release()
#define acquire()
#endif

enum { ITEMS = 100 };

static int items[ITEMS];
static atomic_int count;

static void *produce(void *unused)
{
    for (int i = 0; i < ITEMS; i++) {
        items[i] = i + 1; /* first */
        release();
        atomic_store_explicit(&count, i + 1, memory_order_relaxed);
    }
    return unused;
}

int main(void)
{
    pthread_t producer;
    int sum = 0;

    pthread_create(&producer, NULL, produce, NULL);
    for (int i = 0; i < ITEMS; i++) {
        while (atomic_load_explicit(&count, memory_order_relaxed) <= i)
            sched_yield();
        acquire();
        sum += items[i]; /* second */
    }
    pthread_join(producer, NULL);
    return sum == 0;
}
