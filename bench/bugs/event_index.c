/* A virtqueue with event-index notification: the device says after which index it wants
 * a kick, and the driver kicks only when it moves past that index. */
#include <assert.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdbool.h>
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

enum { RING = 4, BATCH = 2 };

struct vq {
    uint16_t avail_idx, avail_event;
    uint32_t length[RING];
    uint64_t bytes;
    sem_t kick, irq;
};

static long rounds = 2000;

static bool need_event(uint16_t event, uint16_t new_idx, uint16_t old_idx)
{
    return (uint16_t)(new_idx - event - 1) < (uint16_t)(new_idx - old_idx);
}

static void driver_add(struct vq *vq, uint16_t idx, uint32_t length)
{
    WRITE_ONCE(vq->length[idx % RING], length);
    smp_wmb();
    WRITE_ONCE(vq->avail_idx, idx + 1);
    smp_mb();
    if (need_event(READ_ONCE(vq->avail_event), idx + 1, idx))
        sem_post(&vq->kick);
}

/* Returns true if a buffer slipped in while notifications were off. */
static bool device_enable_notify(struct vq *vq, uint16_t last)
{
    WRITE_ONCE(vq->avail_event, last); /* first */
#ifdef FIXED
    smp_mb();
#else
    smp_wmb();
#endif
    return READ_ONCE(vq->avail_idx) != last; /* second */
}

static void *device(void *arg)
{
    struct vq *vq = arg;

    for (long n = 0; n < rounds * BATCH; n++) {
        uint16_t last = n;

        while (READ_ONCE(vq->avail_idx) == last)
            if (!device_enable_notify(vq, last))
                sem_wait(&vq->kick);
        smp_rmb();
        vq->bytes += READ_ONCE(vq->length[last % RING]);
        if (n % BATCH == BATCH - 1)
            sem_post(&vq->irq);
    }
    return NULL;
}

int main(int argc, char **argv)
{
    struct vq *vq = calloc(1, sizeof *vq);
    uint64_t sent = 0;
    uint16_t idx = 0;
    pthread_t thread;

    if (argc > 1)
        rounds = atol(argv[1]);
    sem_init(&vq->kick, 0, 0);
    sem_init(&vq->irq, 0, 0);
    pthread_create(&thread, NULL, device, vq);
    for (long i = 0; i < rounds; i++) {
        for (int b = 0; b < BATCH; b++) {
            driver_add(vq, idx++, 60 + i % 1000);
            sent += 60 + i % 1000;
        }
        while (sem_wait(&vq->irq))
            ;
        assert(vq->bytes == sent);
    }
    pthread_join(thread, NULL);
    free(vq);
    return 0;
}
