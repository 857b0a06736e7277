/* Two threads add to one counter under a mutex, argv[1] times in all. */
#include <pthread.h>
#include <stdlib.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static unsigned long counter;

static void *count(void *argument)
{
    for (unsigned long i = 0; i < (unsigned long)argument; i++) {
        pthread_mutex_lock(&lock);
        counter++;
        pthread_mutex_unlock(&lock);
    }
    return NULL;
}

int main(int argc, char **argv)
{
    unsigned long each = argc > 1 ? strtoul(argv[1], NULL, 0) / 2 : 0;
    pthread_t other;

    pthread_create(&other, NULL, count, (void *)each);
    count((void *)each);
    pthread_join(other, NULL);
    return counter != 2 * each;
}
