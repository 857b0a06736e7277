/* Two threads that count slowly, for a viewer to follow. It prints a line once both run. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <unistd.h>

enum { PAUSE_US = 5000, LIFETIME_S = 300 };

static atomic_uint ticks;

static void *tick(void *unused)
{
    while (usleep(PAUSE_US) == 0)
        atomic_fetch_add(&ticks, 1);
    return unused;
}

int main(void)
{
    pthread_t thread;

    alarm(LIFETIME_S);
    pthread_create(&thread, NULL, tick, NULL);
    puts("ready");
    fflush(stdout);
    tick(NULL);
    return 0;
}
