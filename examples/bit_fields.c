/* Two neighbouring bit-fields, each under a lock of its own. They share a byte, so an update of one
 * writes the other back as well, and can undo what the other thread has just done. */
#include <pthread.h>
#include <sched.h>

enum { ROUNDS = 195, FIELD_VALUES = 16 };

static struct {
    unsigned sent : 4;
#ifdef FIXED
    unsigned : 0;
#endif
    unsigned received : 4;
} port;

static pthread_mutex_t send_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t receive_lock = PTHREAD_MUTEX_INITIALIZER;

static void *sender(void *unused)
{
    for (int round = 0; round < ROUNDS; round++) {
        pthread_mutex_lock(&send_lock);
        port.sent++; /* first */
        pthread_mutex_unlock(&send_lock);
        sched_yield();
    }
    return unused;
}

int main(void)
{
    pthread_t thread;

    pthread_create(&thread, NULL, sender, NULL);
    for (int round = 0; round < ROUNDS; round++) {
        pthread_mutex_lock(&receive_lock);
        port.received++; /* second */
        pthread_mutex_unlock(&receive_lock);
        sched_yield();
    }
    pthread_join(thread, NULL);
    return port.sent != ROUNDS % FIELD_VALUES || port.received != ROUNDS % FIELD_VALUES;
}
