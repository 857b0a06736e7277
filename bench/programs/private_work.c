/* Two threads each sort numbers into buckets of their own, argv[1] in all, and now and then add
 * what they have to a shared total. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

enum { BUCKETS = 4096, BATCH = 1000 };

static atomic_ulong total;

static void *work(void *argument)
{
    unsigned *buckets = calloc(BUCKETS, sizeof *buckets), *recent = calloc(BATCH, sizeof *recent);
    unsigned long random = (unsigned long)buckets;

    for (unsigned long done = 0; done < (unsigned long)argument; done += BATCH) {
        unsigned long sum = 0;

        for (int i = 0; i < BATCH; i++) {
            random = random * 6364136223846793005UL + 1;
            recent[i] ^= ++buckets[(random >> 40) % BUCKETS];
            sum += recent[(random >> 20) % BATCH];
        }
        atomic_fetch_add(&total, sum);
    }
    free(buckets);
    free(recent);
    return NULL;
}

int main(int argc, char **argv)
{
    unsigned long each = argc > 1 ? strtoul(argv[1], NULL, 0) / 2 : 0;
    pthread_t other;

    pthread_create(&other, NULL, work, (void *)each);
    work((void *)each);
    pthread_join(other, NULL);
    return atomic_load(&total) == 0;
}
