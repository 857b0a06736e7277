/* A frame is written past the cache, then announced. Even on x86 a release does not order a
 * non-temporal store: only sfence does. */
#include <assert.h>
#include <emmintrin.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

enum { FRAMES = 100 };

static _Alignas(64) int pixel[FRAMES];
static _Alignas(64) atomic_int drawn;

static void draw(int frame)
{
    _mm_stream_si32(&pixel[frame], frame + 1); /* first */
#ifdef FIXED
    _mm_sfence();
#endif
    atomic_store_explicit(&drawn, frame + 1, memory_order_release); /* second */
}

static void *display(void *unused)
{
    for (int frame = 0; frame < FRAMES; frame++) {
        while (atomic_load_explicit(&drawn, memory_order_acquire) <= frame)
            sched_yield();
        assert(pixel[frame] == frame + 1);
    }
    return unused;
}

int main(void)
{
    pthread_t thread;

    pthread_create(&thread, NULL, display, NULL);
    for (int frame = 0; frame < FRAMES; frame++)
        draw(frame);
    pthread_join(thread, NULL);
    return 0;
}
