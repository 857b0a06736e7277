/* Restricts itself as the first argument says, and counts in as many threads as the second.
 * For "fit", the second is the size that it has on its own. */
#include <linux/seccomp.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MOST_THREADS = 64, STACK_BYTES = 1 << 16, MIB = 1 << 20, SPINS = 1000 };

static atomic_int counter;
static pthread_barrier_t all_started;

static void *count(void *result)
{
    pthread_barrier_wait(&all_started);
    atomic_fetch_add(&counter, 1);
    return result;
}

static int count_in_threads(int number)
{
    pthread_t threads[MOST_THREADS];
    pthread_attr_t small;

    pthread_attr_init(&small);
    pthread_attr_setstacksize(&small, STACK_BYTES);
    pthread_barrier_init(&all_started, NULL, number + 1);
    for (int i = 0; i < number; i++)
        if (pthread_create(&threads[i], &small, count, NULL) != 0)
            return 3;
    count(NULL);
    for (int i = 0; i < number; i++)
        pthread_join(threads[i], NULL);
    printf("%d\n", counter);
    return 0;
}

static int limit(int resource, long bytes)
{
    return setrlimit(resource, &(struct rlimit){ bytes, bytes });
}

static long bytes_in(int field)
{
    long pages[2] = { 0 };
    char text[256] = "", *rest = text;
    FILE *file = fopen("/proc/self/statm", "r");

    if (!file || !fgets(text, sizeof text, file))
        abort();
    fclose(file);
    for (int i = 0; i < 2; i++)
        pages[i] = strtol(rest, &rest, 10);
    return pages[field] * getpagesize();
}

static void spin_in_strict_mode(void)
{
    static atomic_int never;

    prctl(PR_SET_SECCOMP, SECCOMP_MODE_STRICT);
    for (int i = 0; i < SPINS * SPINS && !never; i++)
        continue;
    syscall(SYS_exit, 0);
}

int main(int argc, char **argv)
{
    enum { MAPPED, RESIDENT };
    const char *mode = argc > 1 ? argv[1] : "";
    int number = argc > 2 ? (int)strtol(argv[2], NULL, 10) : 0, status = 0;

    if (strcmp(mode, "size") == 0)
        return printf("%ld\n", bytes_in(MAPPED)) < 0;
    if (strcmp(mode, "strict") == 0)
        spin_in_strict_mode();
#ifndef NO_LOCKING
    if (strcmp(mode, "lock") == 0 &&
        (mlockall(MCL_CURRENT | MCL_FUTURE) != 0 || bytes_in(RESIDENT) > 32L * MIB))
        return 1;
#endif
    if (strcmp(mode, "limit") == 0 && (limit(RLIMIT_AS, 100L * MIB) != 0 || fork() != 0))
        return wait(&status) < 0 || status != 0;
    if (strcmp(mode, "tight") == 0 && limit(RLIMIT_AS, bytes_in(MAPPED) + MIB) != 0)
        return 1;
    if (strcmp(mode, "fit") == 0)
        return limit(RLIMIT_AS, number + MIB) != 0 ||
               mmap(NULL, MIB, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) == MAP_FAILED;
    return count_in_threads(number);
}
