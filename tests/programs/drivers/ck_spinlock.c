#include "driver.h"

#include <ck_spinlock.h>

static ck_spinlock_fas_t lock = CK_SPINLOCK_FAS_INITIALIZER;
static pthread_barrier_t round_start;
static long visits, total;

static void visit(void)
{
    pthread_barrier_wait(&round_start);
    while (!ck_spinlock_fas_trylock(&lock))
        sched_yield();
    expect(total, visits * 3);
    visits++;
    total += 3;
    ck_spinlock_fas_unlock(&lock);
}

static void produce(long number)
{
    (void)number;
    visit();
}

static void consume(long number)
{
    (void)number;
    visit();
}

int main(int argc, char **argv)
{
    pthread_barrier_init(&round_start, NULL, 2);
    drive(argc, argv);
    expect(visits, 2 * rounds);
    return 0;
}
