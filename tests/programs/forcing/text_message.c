/* Message passing with no barrier, in which the C library writes and reads the message. argv[1]
 * chooses the functions. */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>

static char message[128], text[128] = "hello";
static size_t length;
static atomic_int ready;
static char way;

static void *sender(void *unused)
{
    if (way == 'm')
        memcpy(message, text, length);
    else if (way == 's')
        strncpy(message, text, length);
    else
        snprintf(message, length, "%s!", text);
    atomic_store_explicit(&ready, 1, memory_order_release);
    return unused;
}

static int is_intact(void)
{
    char copy[sizeof message];

    if (way == 'm')
        return memcmp(memcpy(copy, message, length), text, length) == 0;
    return way == 's' ? strcmp(text, message) == 0 : strlen(message) == strlen(text) + 1;
}

int main(int argc, char **argv)
{
    pthread_t thread;

    way = argv[argc - 1][0];
    length = strstr(argv[argc - 1], "long") ? 100 : 16;
    pthread_create(&thread, NULL, sender, NULL);
    while (!atomic_load_explicit(&ready, memory_order_relaxed))
        sched_yield();
    int intact = is_intact();
    pthread_join(thread, NULL);
    return !intact;
}
