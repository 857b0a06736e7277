/* Reads two counts as one word, as shared_ptr does. Other threads then change one each, in order.
 */
#include <pthread.h>
#include <stdint.h>
#include <unistd.h>

static union {
    uint64_t both;
    uint32_t one[2];
} counts;
static uint64_t seen;

static void *read_both(void *unused)
{
    seen = __atomic_load_n(&counts.both, __ATOMIC_ACQUIRE);
    return unused;
}

static void *raise_first(void *unused)
{
    __atomic_fetch_add(&counts.one[0], 1, __ATOMIC_ACQ_REL);
    return unused;
}

int main(void)
{
    pthread_t reader, raiser;

    pthread_create(&reader, NULL, read_both, NULL);
    usleep(20000);
    __atomic_fetch_add(&counts.one[1], 1, __ATOMIC_ACQ_REL);
    pthread_create(&raiser, NULL, raise_first, NULL);
    pthread_join(raiser, NULL);
    pthread_join(reader, NULL);
    return seen == 1;
}
