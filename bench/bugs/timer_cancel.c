/* One thread arms a timer while another cancels it. Either may win, and a listed timer
 * without a deadline is harmless, but a timer with a deadline must be listed. */
#include <assert.h>
#include <pthread.h>
#include <stdlib.h>
#include <urcu/arch.h>
#include <urcu/system.h>
#include <urcu/uatomic.h>

struct timer {
    unsigned long deadline;
    int listed;
};

static pthread_barrier_t wheel_turn;
static long rounds = 2000;

static void timer_arm(struct timer *t, unsigned long deadline)
{
    uatomic_set(&t->deadline, deadline);
    cmm_smp_wmb();
    uatomic_set(&t->listed, 1);
}

static void timer_cancel(struct timer *t)
{
    uatomic_set(&t->listed, 0); /* first */
#ifdef FIXED
    cmm_smp_wmb();
#endif
    uatomic_set(&t->deadline, 0); /* second */
}

static void *canceller(void *timer)
{
    for (long i = 0; i < rounds; i++) {
        pthread_barrier_wait(&wheel_turn);
        timer_cancel(timer);
        pthread_barrier_wait(&wheel_turn);
    }
    return NULL;
}

int main(int argc, char **argv)
{
    struct timer *t = calloc(1, sizeof *t);
    pthread_t thread;

    if (argc > 1)
        rounds = atol(argv[1]);
    pthread_barrier_init(&wheel_turn, NULL, 2);
    pthread_create(&thread, NULL, canceller, t);
    for (long i = 0; i < rounds; i++) {
        pthread_barrier_wait(&wheel_turn);
        timer_arm(t, 1000 + i);
        pthread_barrier_wait(&wheel_turn);
        assert(!uatomic_read(&t->deadline) || uatomic_read(&t->listed));
    }
    pthread_join(thread, NULL);
    free(t);
    return 0;
}
