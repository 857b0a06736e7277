/* A bug that needs no reordering: an update is lost, and the program aborts, if the other thread
 * gets in between a load and a store. That thread starts late, so this happens only while a file
 * named "dawdle" exists. With one named "quit", the program does nothing. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

enum { LATE_START = 5 * 1000, DAWDLE = 500 * 1000 };

static atomic_int counter;
static pthread_barrier_t start;

static void *other(void *unused)
{
    pthread_barrier_wait(&start);
    usleep(LATE_START);
    atomic_fetch_add(&counter, 1);
    return unused;
}

int main(void)
{
    pthread_t thread;

    if (access("quit", F_OK) == 0)
        return 0;
    pthread_barrier_init(&start, NULL, 2);
    pthread_create(&thread, NULL, other, NULL);
    int seen = atomic_load(&counter);
    pthread_barrier_wait(&start);
    if (access("dawdle", F_OK) == 0)
        usleep(DAWDLE);
    atomic_store(&counter, seen + 1);
    pthread_join(thread, NULL);
    if (atomic_load(&counter) != 2)
        abort();
    return 0;
}
