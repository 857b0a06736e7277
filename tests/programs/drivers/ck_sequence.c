#include "driver.h"

#include <ck_sequence.h>

static ck_sequence_t sequence = CK_SEQUENCE_INITIALIZER;
static pthread_barrier_t round_start;
static unsigned first, second;

static void produce(long number)
{
    pthread_barrier_wait(&round_start);
    ck_sequence_write_begin(&sequence);
    ck_pr_store_uint(&first, number);
    ck_pr_store_uint(&second, number);
    ck_sequence_write_end(&sequence);
}

static void consume(long number)
{
    unsigned version, a, b;

    pthread_barrier_wait(&round_start);
    do {
        do {
            version = ck_sequence_read_begin(&sequence);
            a = ck_pr_load_uint(&first);
            b = ck_pr_load_uint(&second);
        } while (ck_sequence_read_retry(&sequence, version));
        expect(a, b);
    } while (a < number && sched_yield() == 0);
}

int main(int argc, char **argv)
{
    pthread_barrier_init(&round_start, NULL, 2);
    return drive(argc, argv);
}
