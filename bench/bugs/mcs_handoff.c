/* An MCS queue lock with its nodes on the callers' stacks. Two threads use it to keep
 * a small histogram. */
#include <assert.h>
#include <ck_pr.h>
#include <pthread.h>
#include <sched.h>
#include <stdlib.h>

enum { BINS = 4 };

struct qnode {
    struct qnode *next;
    unsigned waiting;
};

static struct qnode *tail;
static long histogram[BINS];
static pthread_barrier_t sample;
static long rounds = 2000;

static void mcs_lock(struct qnode *self)
{
    ck_pr_store_ptr(&self->next, NULL);
    ck_pr_fence_store_atomic();
    struct qnode *ahead = ck_pr_fas_ptr(&tail, self);

    if (ahead) {
        ck_pr_store_uint(&self->waiting, 1); /* first */
#ifdef FIXED
        ck_pr_fence_store();
#endif
        ck_pr_store_ptr(&ahead->next, self); /* second */
        while (ck_pr_load_uint(&self->waiting))
            sched_yield();
    }
    ck_pr_fence_acquire();
}

static void mcs_unlock(struct qnode *self)
{
    struct qnode *behind = ck_pr_load_ptr(&self->next);

    if (!behind) {
        ck_pr_fence_release();
        if (ck_pr_cas_ptr(&tail, self, NULL))
            return;
        while (!(behind = ck_pr_load_ptr(&self->next)))
            sched_yield();
    }
    ck_pr_fence_release();
    ck_pr_store_uint(&behind->waiting, 0);
}

static void *sampler(void *arg)
{
    for (long i = 0; i < rounds; i++) {
        pthread_barrier_wait(&sample);
        for (int bin = 0; bin < BINS; bin++) {
            struct qnode node;

            mcs_lock(&node);
            histogram[bin]++;
            mcs_unlock(&node);
        }
    }
    return arg;
}

int main(int argc, char **argv)
{
    pthread_t thread;

    if (argc > 1)
        rounds = atol(argv[1]);
    pthread_barrier_init(&sample, NULL, 2);
    pthread_create(&thread, NULL, sampler, NULL);
    sampler(NULL);
    pthread_join(thread, NULL);
    for (int bin = 0; bin < BINS; bin++)
        assert(histogram[bin] == 2 * rounds);
    return 0;
}
