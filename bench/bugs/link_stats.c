/* A receive thread counts packets and bytes under a version number. A monitor samples
 * the pair without locking and skips a sample that overlapped an update. */
#include <assert.h>
#include <ck_pr.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdlib.h>

enum { MTU = 1500 };

struct counters {
    uint64_t packets, bytes;
};

struct link {
    unsigned version;
    struct counters rx;
};

static pthread_barrier_t interval;
static long rounds = 2000;

static void link_account(struct link *l)
{
    unsigned version = l->version;

    ck_pr_store_uint(&l->version, version + 1);
    ck_pr_fence_store();
    ck_pr_store_64(&l->rx.packets, l->rx.packets + 1);
    ck_pr_store_64(&l->rx.bytes, l->rx.bytes + MTU);
    ck_pr_fence_store();
    ck_pr_store_uint(&l->version, version + 2);
}

static bool link_sample(struct link *l, struct counters *out)
{
    unsigned version = ck_pr_load_uint(&l->version); /* first */

    if (version & 1)
        return false;
#ifdef FIXED
    ck_pr_fence_load();
#endif
    out->packets = ck_pr_load_64(&l->rx.packets); /* second */
    out->bytes = ck_pr_load_64(&l->rx.bytes);
    ck_pr_fence_load();
    return ck_pr_load_uint(&l->version) == version;
}

static void *monitor(void *link)
{
    for (long i = 0; i < rounds; i++) {
        pthread_barrier_wait(&interval);
        for (int n = 0; n < 3; n++) {
            struct counters c;

            if (link_sample(link, &c))
                assert(c.bytes == c.packets * MTU);
        }
    }
    return NULL;
}

int main(int argc, char **argv)
{
    struct link *link = calloc(1, sizeof *link);
    pthread_t thread;

    if (argc > 1)
        rounds = atol(argv[1]);
    pthread_barrier_init(&interval, NULL, 2);
    pthread_create(&thread, NULL, monitor, link);
    for (long i = 0; i < rounds; i++) {
        pthread_barrier_wait(&interval);
        link_account(link);
        link_account(link);
    }
    pthread_join(thread, NULL);
    free(link);
    return 0;
}
