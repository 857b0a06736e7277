/* The ways in which a process makes others, chosen by the first argument. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier) */
#include <pthread.h>
#include <signal.h>
#include <spawn.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/ptrace.h>
#include <sys/wait.h>
#include <unistd.h>

enum { PAGE = 4096, MUCH_MEMORY = 512 << 20 };

atomic_int steps;
static char *again[] = { "/proc/self/exe", "leaf", NULL };

static int await(pid_t child, int options)
{
    int status;

    waitpid(child, &status, options);
    printf("child %#x, steps %d\n", status, atomic_fetch_add(&steps, 1));
    return 0;
}

static int leaf(void)
{
    return 7 + atomic_fetch_add(&steps, 100);
}

static int forks(void)
{
    pid_t child = fork();

    return child ? await(child, 0) : leaf();
}

static int spawns(void)
{
    pid_t child;

    return posix_spawn(&child, again[0], NULL, NULL, again, environ) || await(child, 0);
}

static void *execute(void *program)
{
    atomic_fetch_add(&steps, 1);
    execv(program, again);
    abort();
}

static int executes_from_thread(void)
{
    pthread_t thread;

    pthread_create(&thread, NULL, execute, again[0]);
    return pthread_join(thread, NULL);
}

static void *outlive(void *leader)
{
    pthread_join((pthread_t)leader, NULL);
    exit(leaf());
}

static int leader_leaves(void)
{
    pthread_t thread;

    pthread_create(&thread, NULL, outlive, (void *)pthread_self());
    pthread_exit(NULL);
}

static int stops_child(void)
{
    pid_t child = fork();

    if (child == 0)
        return raise(SIGSTOP) + leaf();
    await(child, WUNTRACED);
    kill(child, SIGCONT);
    return await(child, 0);
}

/* The child's SIGCHLD is ignored, and so must not cut the wait short. */
static int waits_through_sigchld(void)
{
    struct epoll_event event;

    if (fork() == 0)
        return usleep(20000);
    printf("%d, steps %d\n", epoll_wait(epoll_create1(0), &event, 1, 100), leaf());
    return 0;
}

/* The child sees the second page of one object at another address than its parent does. */
static int shares_memory(void)
{
    int object = memfd_create("shared", 0);

    if (ftruncate(object, 2L * PAGE) != 0)
        return 1;
    char *whole = mmap(NULL, 2L * PAGE, PROT_READ | PROT_WRITE, MAP_SHARED, object, 0);
    pid_t child = fork();
    if (child == 0) {
        atomic_int *word = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED, object, PAGE);

        atomic_fetch_add(word, 4242);
        return munmap(word, PAGE);
    }
    await(child, 0);
    printf("%d\n", atomic_fetch_add((atomic_int *)(whole + PAGE), 1));
    return 0;
}

/* Freeing its memory keeps the child busy after its last instruction, while its parent sleeps. */
static int exits_slowly(void)
{
    pid_t child = fork();

    if (child == 0)
        return mmap(NULL, MUCH_MEMORY, PROT_READ | PROT_WRITE,
                    MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0) == MAP_FAILED;
    return await(child, 0);
}

#ifdef DEBUGGER
static int debugs(void)
{
    pid_t child = fork();

    if (child == 0)
        return ptrace(PTRACE_TRACEME, 0, NULL, NULL) == 0 ? raise(SIGUSR1) : 1;
    await(child, 0);
    ptrace(PTRACE_CONT, child, NULL, NULL);
    return await(child, 0);
}
#endif

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        int (*run)(void);
    } modes[] = {
        { "leaf", leaf },
        { "fork", forks },
        { "spawn", spawns },
        { "exec", executes_from_thread },
        { "leader", leader_leaves },
        { "stop", stops_child },
        { "sigchld", waits_through_sigchld },
        { "slow-exit", exits_slowly },
        { "share", shares_memory },
#ifdef DEBUGGER
        { "debug", debugs },
#endif
    };

    setvbuf(stdout, NULL, _IONBF, 0);
    for (size_t i = 0; argc > 1 && i < sizeof(modes) / sizeof(*modes); i++)
        if (strcmp(argv[1], modes[i].name) == 0)
            return modes[i].run();
    return 2;
}
