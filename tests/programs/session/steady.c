/* A busy ring buffer that checks itself until its standard input ends, and counts SIGINTs. Given a
 * library, it also keeps loading that, starting threads and children, and sending itself signals.
 */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier) */
#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <spawn.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/wait.h>
#include <unistd.h>

enum { SLOTS = 256 };

static struct {
    atomic_ulong head, tail;
    unsigned long slots[SLOTS];
} ring;
static atomic_bool done;
static atomic_int interrupts, nudges;

static void insist(int condition, const char *what)
{
    if (!condition) {
        printf("broken: %s\n", what);
        exit(1);
    }
}

static void *produce(void *result)
{
    for (unsigned long tail = 0; !atomic_load(&done);) {
        if (tail - atomic_load_explicit(&ring.head, memory_order_acquire) == SLOTS) {
            sched_yield();
            continue;
        }
        ring.slots[tail % SLOTS] = 3 * tail;
        atomic_store_explicit(&ring.tail, ++tail, memory_order_release);
    }
    return result;
}

static void *consume(void *result)
{
    for (unsigned long head = 0; !atomic_load(&done);) {
        if (head == atomic_load_explicit(&ring.tail, memory_order_acquire)) {
            sched_yield();
            continue;
        }
        insist(ring.slots[head % SLOTS] == 3 * head, "ring");
        atomic_store_explicit(&ring.head, ++head, memory_order_release);
    }
    return result;
}

static void count_signal(int number)
{
    if (number == SIGINT && write(STDOUT_FILENO, "interrupt\n", 10) < 0)
        _exit(1);
    atomic_fetch_add(number == SIGINT ? &interrupts : &nudges, 1);
}

static void *use_library(void *path)
{
    void *library = dlopen(path, RTLD_NOW);

    insist(library && ((int (*)(void))dlsym(library, "plugin_step"))() == 40, "library");
    dlclose(library);
    return NULL;
}

static void *churn(void *library)
{
    char *again[] = { "/proc/self/exe", "", "leaf", NULL };

    for (int round = 1; !atomic_load(&done); round++) {
        pthread_t thread;
        pid_t child;
        int status;

        pthread_create(&thread, NULL, use_library, library);
        raise(SIGUSR1);
        insist(atomic_load(&nudges) == round, "signal");
        insist(posix_spawn(&child, again[0], NULL, NULL, again, environ) == 0, "spawn");
        insist(waitpid(child, &status, 0) == child && status == W_EXITCODE(5, 0), "child");
        pthread_join(thread, NULL);
    }
    return NULL;
}

/* epoll_wait is the kind of call that a careless tracer interrupts. */
static void await_end_of_input(int may_be_interrupted)
{
    struct epoll_event event = { .events = EPOLLIN };
    int poller = epoll_create1(EPOLL_CLOEXEC);

    epoll_ctl(poller, EPOLL_CTL_ADD, STDIN_FILENO, &event);
    while (epoll_wait(poller, &event, 1, -1) < 0)
        insist(errno == EINTR && (may_be_interrupted || atomic_load(&interrupts)), "epoll_wait");
}

/* Linux may wake one thread for a signal and let another take it. The first then sees EINTR before
 * the handler has run. */
static void mask_interrupts(int how)
{
    sigset_t interrupt;

    sigemptyset(&interrupt);
    sigaddset(&interrupt, SIGINT);
    pthread_sigmask(how, &interrupt, NULL);
}

int main(int argc, char **argv)
{
    void *(*const jobs[])(void *) = { produce, consume, churn };
    pthread_t threads[3];
    int count = argc == 2 ? 3 : 2;

    if (argc > 2)
        return 5 + atomic_load(&nudges);
    signal(SIGINT, count_signal);
    signal(SIGUSR1, count_signal);
    mask_interrupts(SIG_BLOCK);
    for (int i = 0; i < count; i++)
        pthread_create(&threads[i], NULL, jobs[i], argv[1]);
    mask_interrupts(SIG_UNBLOCK);
    printf("%d\n", getpid());
    fflush(stdout);
    await_end_of_input(argc == 2);
    atomic_store(&done, 1);
    for (int i = 0; i < count; i++)
        pthread_join(threads[i], NULL);
    printf("sound, %d interrupts\n", atomic_load(&interrupts));
    return 0;
}
