/* Store buffering, forbidden by an order that is known only at run time. */
#include <pthread.h>
#include <stdatomic.h>

atomic_int flags[2];
int seen[2];
memory_order order = memory_order_seq_cst;

static void *enter(void *argument)
{
    long own = (long)argument;

    atomic_store_explicit(&flags[own], 1, order);
    seen[own] = atomic_load_explicit(&flags[!own], order);
    return NULL;
}

int main(void)
{
    pthread_t threads[2];

    for (long i = 0; i < 2; i++)
        pthread_create(&threads[i], NULL, enter, (void *)i);
    for (int i = 0; i < 2; i++)
        pthread_join(threads[i], NULL);
    return !seen[0] && !seen[1];
}
