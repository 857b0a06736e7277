/* Strings that the C library allocates, and allocates again after the reader has freed them. */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

enum { ROUNDS = 200 };

static _Atomic(char *) slot;

static void *produce(void *model)
{
    for (int i = 0; i < ROUNDS; i++) {
        char *text = strdup(model);

        text[3] = 'y';
        while (atomic_load_explicit(&slot, memory_order_relaxed))
            sched_yield();
        atomic_store_explicit(&slot, text, memory_order_release);
    }
    return NULL;
}

int main(void)
{
    static char model[] = "some words to copy";
    pthread_t producer;
    int seen = 0;

    pthread_create(&producer, NULL, produce, model);
    while (seen < ROUNDS) {
        char *text = atomic_load_explicit(&slot, memory_order_acquire);

        if (!text) {
            sched_yield();
            continue;
        }
        atomic_store_explicit(&slot, NULL, memory_order_relaxed);
        seen += text[3] == 'y';
        free(text);
    }
    return pthread_join(producer, NULL);
}
