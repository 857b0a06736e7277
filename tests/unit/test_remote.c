/* A tracer that makes system calls in a process as fast as it can is killed, again and again. */
#include "tests/unit/unit.h"
#include "tracer/process/remote.h"
#include "tracer/process/stop.h"

#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum { ROUNDS = 40, CALLS_PER_STOP = 4, LONGEST_LIFE_US = 300 };

struct stage {
    atomic_bool ready, done;
    atomic_uint calls;
};

static volatile sig_atomic_t handled;

static void count_signal(G_GNUC_UNUSED int signal)
{
    handled++;
}

static bool mask_is_intact(void)
{
    sigset_t mask;

    sigprocmask(SIG_SETMASK, NULL, &mask);
    return sigismember(&mask, SIGUSR2) && !sigismember(&mask, SIGUSR1);
}

/* Its exit status says what went wrong. */
static int be_subject(struct stage *stage)
{
    sigset_t blocked;

    sigemptyset(&blocked);
    sigaddset(&blocked, SIGUSR2);
    sigprocmask(SIG_SETMASK, &blocked, NULL);
    signal(SIGUSR1, count_signal);
    prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY);
    stage->ready = true;
    for (int turn = 1; !stage->done; turn++) {
        if (nanosleep(&(struct timespec){ .tv_nsec = MICROSECOND }, NULL) != 0)
            return 1;
        if (!mask_is_intact())
            return 2;
        if (raise(SIGUSR1) != 0 || handled != turn)
            return 3;
    }
    return 0;
}

static void be_tracer(struct stage *stage, pid_t subject)
{
    const uint64_t arguments[SYSCALL_ARGUMENTS] = { 1, 2, 3, 4, 5, 6 };
    sigset_t all;
    int64_t result;

    sigfillset(&all);
    sigprocmask(SIG_SETMASK, &all, NULL);
    ptrace(PTRACE_SEIZE, subject, NULL, PTRACE_O_TRACESYSGOOD);
    for (;;) {
        struct stop stop = stop_interrupt(subject, UINT64_MAX);

        for (int i = 0; stop.kind == STOP_INTERRUPT && i < CALLS_PER_STOP; i++)
            stage->calls +=
                remote_syscall(subject, SYS_getpid, arguments, &result, NULL) && result == subject;
        stop_resume(subject, stop.kind == STOP_SIGNAL ? stop.signal : 0);
        clock_sleep(MICROSECOND);
    }
}

static void the_subject_outlives_any_tracer(G_GNUC_UNUSED void **state)
{
    struct stage *stage =
        mmap(NULL, sizeof(*stage), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    pid_t subject = fork();
    int status;

    if (subject == 0)
        _exit(be_subject(stage));
    while (!stage->ready)
        clock_sleep(MILLISECOND);
    for (int round = 0; round < ROUNDS; round++) {
        unsigned calls = stage->calls;
        pid_t tracer = fork();

        if (tracer == 0)
            be_tracer(stage, subject);
        while (stage->calls == calls && procfs_live_thread(subject))
            clock_sleep(MICROSECOND);
        clock_sleep(g_random_int_range(0, LONGEST_LIFE_US) * MICROSECOND);
        kill(tracer, SIGKILL);
        waitpid(tracer, NULL, 0);
    }
    stage->done = true;
    assert_int_equal(waitpid(subject, &status, 0), subject);
    assert_int_equal(status, 0);
    assert_true(stage->calls >= ROUNDS);
}

int main(void)
{
    const struct CMUnitTest tests[] = { cmocka_unit_test(the_subject_outlives_any_tracer) };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
