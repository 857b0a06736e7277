/* Store buffering across a barrier that is not spelt as one; argv[1] chooses it. */
#include <assert.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>

static volatile int flags[2];
static int seen[2];
static const char *barrier = "";

#ifdef TABLE
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
int (*operations[])(pthread_mutex_t *) = { pthread_mutex_lock, pthread_mutex_unlock };
#endif

static void pass_barrier(void)
{
    if (strcmp(barrier, "stream") == 0) {
        flockfile(stdout);
        funlockfile(stdout);
    } else if (strcmp(barrier, "cpuid") == 0) {
        __asm__ volatile("xor %%eax, %%eax; cpuid" ::: "rax", "rbx", "rcx", "rdx", "memory");
    } else if (strcmp(barrier, "file") == 0) {
        int file = open(".", O_RDONLY);

        flock(file, LOCK_EX);
        flock(file, LOCK_UN);
    }
#ifdef TABLE
    operations[0](&mutex);
    operations[1](&mutex);
#endif
}

static void *take_side(void *own)
{
    long side = (int *)own - seen;

    flags[side] = 1;
    pass_barrier();
    seen[side] = flags[!side];
    return NULL;
}

int main(int argc, char **argv)
{
    pthread_t threads[2];

    if (argc > 1)
        barrier = argv[1];
    for (int side = 0; side < 2; side++)
        pthread_create(&threads[side], NULL, take_side, &seen[side]);
    for (int side = 0; side < 2; side++)
        pthread_join(threads[side], NULL);
    assert(seen[0] || seen[1]);
    return 0;
}
