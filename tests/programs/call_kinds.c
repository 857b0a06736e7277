/* Makes one of each kind of call that is recorded for its meaning, on objects with telling names.
 * Build it with -fno-builtin. */
#include <linux/futex.h>
#include <linux/membarrier.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#define SEPARATE __attribute__((noinline, used))

pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER, tail_mutex = PTHREAD_MUTEX_INITIALIZER;
pthread_mutex_t cond_mutex = PTHREAD_MUTEX_INITIALIZER;
pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
pthread_once_t once = PTHREAD_ONCE_INIT;
pthread_spinlock_t spin;
pthread_barrier_t barrier;
sem_t semaphore;
uint32_t futex_word = 7, raw_futex_word = 7;
uint64_t source[32] = { 1, 2 }, copied[32], filled[32], piped[32];
volatile int initialised, child_ran;
void *volatile blocks[4];

SEPARATE static void locks(void)
{
    /* Linked statically, this is the same function as the unlock. */
    int (*volatile initialise_spin)(pthread_spinlock_t *, int) = pthread_spin_init;

    pthread_mutex_lock(&mutex);
    if (pthread_mutex_trylock(&mutex) == 0)
        abort();
    pthread_mutex_unlock(&mutex);
    pthread_rwlock_rdlock(&rwlock);
    pthread_rwlock_unlock(&rwlock);
    pthread_rwlock_wrlock(&rwlock);
    pthread_rwlock_unlock(&rwlock);
    initialise_spin(&spin, 0);
    pthread_spin_lock(&spin);
    pthread_spin_unlock(&spin);
}

/* Optimised, these end in a jump. */
SEPARATE int take(pthread_mutex_t *which)
{
    return pthread_mutex_lock(which);
}

SEPARATE int try_to_take(pthread_mutex_t *which)
{
    return pthread_mutex_trylock(which);
}

SEPARATE static void tail_calls(void)
{
    int (*volatile unknown)(pthread_mutex_t *) = take;

    if (try_to_take(&tail_mutex) != 0)
        abort();
    if (try_to_take(&tail_mutex) == 0)
        abort();
    pthread_mutex_unlock(&tail_mutex);
    unknown(&tail_mutex);
    pthread_mutex_unlock(&tail_mutex);
}

static void initialise(void)
{
    initialised = 1;
}

SEPARATE static void waits(void)
{
    const struct timespec long_ago = { 0 };

    pthread_mutex_lock(&cond_mutex);
    pthread_cond_timedwait(&cond, &cond_mutex, &long_ago);
    pthread_cond_broadcast(&cond);
    pthread_mutex_unlock(&cond_mutex);
    sem_init(&semaphore, 0, 0);
    sem_post(&semaphore);
    if (sem_wait(&semaphore) != 0 || sem_trywait(&semaphore) == 0)
        abort();
    pthread_barrier_init(&barrier, NULL, 1);
    pthread_barrier_wait(&barrier);
    pthread_once(&once, initialise);
    pthread_once(&once, initialise);
}

SEPARATE static void system_calls(void)
{
    long result = SYS_futex;
    int ends[2];

    syscall(SYS_futex, &futex_word, FUTEX_WAIT_PRIVATE, 8, NULL, NULL, 0);
    syscall(SYS_futex, &futex_word, FUTEX_WAKE_PRIVATE, 1, NULL, NULL, 0);
    __asm__ volatile("syscall"
                     : "+a"(result)
                     : "D"(&raw_futex_word), "S"((long)FUTEX_WAKE_PRIVATE), "d"(1L)
                     : "rcx", "r11", "memory");
    syscall(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0, 0);
    syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0, 0);
    if (pipe(ends) != 0 || write(ends[1], "abc", 3) != 3 || read(ends[0], piped, 100) != 3)
        abort();
}

SEPARATE static void memory(void)
{
    void *aligned;

    memcpy(copied, source, 12);
    memmove(copied + 8, source + 8, 100);
    memset(filled, 1, 10);
    explicit_bzero(filled + 8, 100);
    blocks[0] = malloc(1001);
    blocks[1] = calloc(2, 501);
    blocks[2] = realloc(blocks[0], 1003);
    if (posix_memalign(&aligned, 64, 1004) != 0)
        abort();
    blocks[3] = aligned;
    free(blocks[1]);
    free(blocks[2]);
    free(blocks[3]);
}

static void *child(void *unused)
{
    child_ran = 1;
    return unused;
}

int main(void)
{
    pthread_t thread;

    locks();
    tail_calls();
    waits();
    system_calls();
    memory();
    pthread_create(&thread, NULL, child, NULL);
    pthread_join(thread, NULL);
    return !child_ran;
}
