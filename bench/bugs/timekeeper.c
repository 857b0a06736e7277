/* A tick thread advances a clock kept as cycles and nanoseconds under a sequence count.
 * A reader takes lock-free readings, whose two halves must agree. */
#include <assert.h>
#include <pthread.h>
#include <sched.h>
#include <stdint.h>
#include <stdlib.h>

#define READ_ONCE(x)     (*(const volatile __typeof__(x) *)&(x))
#define WRITE_ONCE(x, v) (*(volatile __typeof__(x) *)&(x) = (v))
#define barrier()        __asm__ __volatile__("" ::: "memory")
#ifdef __aarch64__
#define smp_mb()  __asm__ __volatile__("dmb ish" ::: "memory")
#define smp_rmb() __asm__ __volatile__("dmb ishld" ::: "memory")
#define smp_wmb() __asm__ __volatile__("dmb ishst" ::: "memory")
#else
#define smp_mb()  __asm__ __volatile__("lock; addl $0,-4(%%rsp)" ::: "memory", "cc")
#define smp_rmb() barrier()
#define smp_wmb() barrier()
#endif

enum { NS_PER_CYCLE = 40 };

static struct {
    unsigned sequence;
    uint64_t cycles, nanoseconds;
} clock_data;

static pthread_barrier_t jiffy;
static long rounds = 2000;

static void write_begin(unsigned *sequence)
{
    WRITE_ONCE(*sequence, *sequence + 1);
    smp_wmb();
}

static void write_end(unsigned *sequence)
{
#ifdef FIXED
    smp_wmb();
#endif
    WRITE_ONCE(*sequence, *sequence + 1); /* second */
}

static unsigned read_begin(const unsigned *sequence)
{
    unsigned start;

    while ((start = READ_ONCE(*sequence)) & 1)
        sched_yield();
    smp_rmb();
    return start;
}

static int read_retry(const unsigned *sequence, unsigned start)
{
    smp_rmb();
    return READ_ONCE(*sequence) != start;
}

static void *ticker(void *arg)
{
    for (long i = 1; i <= rounds; i++) {
        pthread_barrier_wait(&jiffy);
        write_begin(&clock_data.sequence);
        WRITE_ONCE(clock_data.cycles, i * 25);
        WRITE_ONCE(clock_data.nanoseconds, i * 25 * NS_PER_CYCLE); /* first */
        write_end(&clock_data.sequence);
    }
    return arg;
}

int main(int argc, char **argv)
{
    pthread_t thread;

    if (argc > 1)
        rounds = atol(argv[1]);
    pthread_barrier_init(&jiffy, NULL, 2);
    pthread_create(&thread, NULL, ticker, NULL);
    for (long i = 0; i < rounds; i++) {
        pthread_barrier_wait(&jiffy);
        for (int n = 0; n < 4; n++) {
            uint64_t cycles, nanoseconds;
            unsigned start;

            do {
                start = read_begin(&clock_data.sequence);
                cycles = READ_ONCE(clock_data.cycles);
                nanoseconds = READ_ONCE(clock_data.nanoseconds);
            } while (read_retry(&clock_data.sequence, start));
            assert(nanoseconds == cycles * NS_PER_CYCLE);
        }
    }
    pthread_join(thread, NULL);
    return 0;
}
