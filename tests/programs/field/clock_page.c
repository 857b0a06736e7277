/* A clock behind a sequence counter, as in the vDSO. */
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

static struct {
    atomic_uint seq;
    atomic_long sec, nsec;
} page;
static atomic_int done;

static void tick(long t)
{
    unsigned s = atomic_load_explicit(&page.seq, memory_order_relaxed);
    atomic_store_explicit(&page.seq, s + 1, memory_order_release); /* first */
#ifdef FIXED
    atomic_thread_fence(memory_order_release);
#endif
    atomic_store_explicit(&page.sec, t, memory_order_relaxed); /* second */
    atomic_store_explicit(&page.nsec, t * 3, memory_order_relaxed);
    atomic_store_explicit(&page.seq, s + 2, memory_order_release);
}

static void *reader(void *arg)
{
    while (!atomic_load(&done)) {
        unsigned a, b;
        long s, n;
        do {
            a = atomic_load_explicit(&page.seq, memory_order_acquire);
            s = atomic_load_explicit(&page.sec, memory_order_relaxed);
            n = atomic_load_explicit(&page.nsec, memory_order_relaxed);
            atomic_thread_fence(memory_order_acquire);
            b = atomic_load_explicit(&page.seq, memory_order_relaxed);
        } while (a != b || a & 1);
        assert(n == s * 3);
    }
    return arg;
}

int main(int argc, char **argv)
{
    long rounds = argc > 1 ? atol(argv[1]) : 2000;
    pthread_t t;
    pthread_create(&t, NULL, reader, NULL);
    for (long i = 1; i <= rounds; i++)
        tick(i);
    done = 1;
    pthread_join(t, NULL);
    return 0;
}
