#include "tracer/process/shelter.h"

#include <errno.h>
#include <glib.h>
#include <sched.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

enum { STACK_BYTES = 1 << 17 };

struct errand {
    long (*work)(void *argument);
    void *argument;
    long result;
};

static int run_errand(void *data)
{
    struct errand *errand = data;

    setpgid(0, 0);
    prctl(PR_SET_NAME, "probe-errand");
    errand->result = errand->work(errand->argument);
    return 0;
}

long run_sheltered(long (*work)(void *argument), void *argument)
{
    struct errand errand = { work, argument, -EINTR };
    g_autofree char *stack = g_malloc(STACK_BYTES);
    sigset_t all, before;

    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    pid_t helper =
        clone(run_errand, stack + STACK_BYTES, CLONE_VM | CLONE_FILES | CLONE_VFORK, &errand);
    if (helper > 0)
        waitpid(helper, NULL, __WALL);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return helper > 0 ? errand.result : work(argument);
}

static long close_descriptor(void *fd)
{
    return close(*(int *)fd);
}

void close_sheltered(int fd)
{
    run_sheltered(close_descriptor, &fd);
}
