/* Loads that wait and loads that only look as if they did. Never run. A comment says what every
 * load on its line must be found to be, and for a wait the values on which it goes round. */
#include <assert.h>
#include <linux/futex.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/syscall.h>
#include <unistd.h>

#define LOAD(x)         __atomic_load_n(&(x), __ATOMIC_RELAXED)
#define STORE(x, value) __atomic_store_n(&(x), value, __ATOMIC_RELAXED)
#define CAS(x, old, value)                                                                         \
    __atomic_compare_exchange_n(&(x), old, value, false, __ATOMIC_SEQ_CST, __ATOMIC_RELAXED)
#define APART __attribute__((noinline))

struct node {
    struct node *next;
    int flag, state;
    unsigned char byte;
};

int flag, other, data, slots[64];
struct node *top;
sem_t semaphore;

void spin(struct node *node)
{
    while (!LOAD(node->flag)) /* waits on 0, not 1 2 */
        ;
}

void spin_with_pause(struct node *node)
{
    while (LOAD(node->state) != 3) /* waits on 0 4, not 3 */
        __builtin_ia32_pause();
    STORE(data, 1);
}

void spin_with_yield(struct node *node)
{
    while (LOAD(node->byte) & 4) /* waits on 4 5, not 0 3 */
        sched_yield();
}

void spin_with_sleep(int index)
{
    while (LOAD(slots[index]) < 0) /* waits on 4294967295, not 0 7 */
        usleep(1);
}

void spin_with_poll(void)
{
    while ((unsigned)LOAD(flag) > 3) /* waits on 4 9, not 0 3 */
        poll(NULL, 0, 1);
}

bool bounded_spin(int turns)
{
    for (int i = 0; i < turns; i++)
        if (LOAD(flag) == 7) /* waits on 0 8, not 7 */
            return true;
    return false;
}

void spin_on_turn(int turn)
{
    while (LOAD(flag) != turn) /* waits */
        ;
}

void spin_on_two(void)
{
    for (;;) {
        if (LOAD(flag)) /* waits on 0, not 1 */
            break;
        if (!LOAD(other)) /* waits on 1, not 0 */
            break;
    }
}

void take_lock(void)
{
    while (__atomic_exchange_n(&flag, 1, __ATOMIC_ACQUIRE)) /* waits on 1, not 0 */
        while (LOAD(flag))                                  /* waits on 1, not 0 */
            ;
}

void sleep_on_futex(void)
{
    while (LOAD(flag) == 0) /* waits on 0, not 1 */
        syscall(SYS_futex, &flag, FUTEX_WAIT_PRIVATE, 0, NULL, NULL, 0);
}

void push(struct node *node)
{
    struct node *old = LOAD(top); /* waits on 0 4096 */

    do
        STORE(node->next, old);
    while (!CAS(top, &old, node));
}

bool get_unless_zero(void)
{
    int old = LOAD(flag); /* waits on 1 2, not 0 */

    while (old != 0)
        if (CAS(flag, &old, old + 1))
            return true;
    return false;
}

int read_under_sequence(void)
{
    for (;;) {
        int before = LOAD(flag); /* waits on 1 3, not 0 2 */
        if (before & 1)
            continue;
        int value = LOAD(data);   /* goes on */
        if (LOAD(flag) == before) /* waits */
            return value;
    }
}

static APART bool try_take(struct node *node)
{
    if (!LOAD(node->flag)) /* waits on 0, not 1 */
        return false;
    STORE(node->flag, 0);
    return true;
}

void take(struct node *node)
{
    while (!try_take(node))
        sched_yield();
}

static APART int state_of(struct node *node)
{
    return LOAD(node->state); /* waits on 0 1, not 2 */
}

void await_state(struct node *node)
{
    while (state_of(node) != 2)
        ;
}

static APART bool is_ready(struct node *node)
{
    return LOAD(node->state) != 0; /* goes on */
}

void spin_until_ready(struct node *node)
{
    while (!is_ready(node))
        ;
}

void sleep_unless_ready(struct node *node)
{
    if (!is_ready(node))
        sem_wait(&semaphore);
}

bool scan(int wanted, int count)
{
    for (int i = 0; i < count; i++)
        if (LOAD(slots[i]) == wanted) /* goes on */
            return true;
    return false;
}

struct node *find_flagged(struct node *node)
{
    while (!LOAD(node->flag))    /* goes on */
        node = LOAD(node->next); /* goes on */
    return node;
}

void check_for_ever(void)
{
    for (;;)
        assert(LOAD(data) != 0); /* goes on */
}

void sleep_until_woken(void)
{
    while (!LOAD(flag)) /* goes on */
        sem_wait(&semaphore);
}

void sleep_on_other_futex(void)
{
    while (!LOAD(flag)) /* goes on */
        syscall(SYS_futex, &other, FUTEX_WAIT_PRIVATE, 0, NULL, NULL, 0);
}

void publish_and_wake(int rounds)
{
    for (int i = 0; i < rounds; i++) {
        STORE(data, i);
        if (LOAD(flag)) /* goes on */
            STORE(other, 1);
    }
}

void look_then_count(void)
{
    if (LOAD(flag) == 0) /* goes on */
        __atomic_fetch_add(&flag, 1, __ATOMIC_RELAXED);
}

int main(void)
{
    return 0;
}
