/* A home-made counting semaphore hands over a message. `up` is a release, and waits for a partner:
 * without an acquire in `down`, arm64 can read the message before it takes the count. */
#include <assert.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

enum { MESSAGES = 300 };

static atomic_int posted;
static int mailbox[MESSAGES];

static int receive(int number)
{
    while (atomic_load_explicit(&posted, memory_order_relaxed) == 0) /* first */
        sched_yield();
    atomic_fetch_sub_explicit(&posted, 1, memory_order_relaxed);
#ifdef FIXED
    atomic_thread_fence(memory_order_acquire);
#endif
    return mailbox[number]; /* second */
}

static void *receiver(void *unused)
{
    for (int number = 0; number < MESSAGES; number++) {
        int message = receive(number);

        assert(message == number + 1);
    }
    return unused;
}

int main(void)
{
    pthread_t thread;

    pthread_create(&thread, NULL, receiver, NULL);
    for (int number = 0; number < MESSAGES; number++) {
        mailbox[number] = number + 1;
        atomic_fetch_add_explicit(&posted, 1, memory_order_release);
    }
    pthread_join(thread, NULL);
    return 0;
}
