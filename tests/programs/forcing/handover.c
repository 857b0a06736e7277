/* Message passing with no barrier, whose failure argv[1] chooses. With "input", the message comes
 * from standard input, and only 42 makes an old value matter. */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static atomic_int message, ready;
static int sent = 42;

static void *sender(void *unused)
{
    atomic_store_explicit(&message, sent, memory_order_relaxed);
    atomic_store_explicit(&ready, 1, memory_order_release);
    return unused;
}

static int receive(void)
{
    while (!atomic_load_explicit(&ready, memory_order_relaxed)) /* first */
        sched_yield();
    return atomic_load_explicit(&message, memory_order_relaxed); /* second */
}

int main(int argc, char **argv)
{
    const char *failure = argc > 1 ? argv[1] : "";
    pthread_t thread;

    if (strcmp(failure, "input") == 0)
        sent = getchar();
    pthread_create(&thread, NULL, sender, NULL);
    int received = receive();
    pthread_join(thread, NULL);
    printf("received %d\n", received);
    if (received == sent || sent != 42 || strcmp(failure, "output") == 0)
        return 0;
    while (strcmp(failure, "spin") == 0 && atomic_load(&ready))
        continue;
    if (strcmp(failure, "abort") == 0)
        abort();
    return 3;
}
