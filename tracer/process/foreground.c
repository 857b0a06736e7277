#include "tracer/process/foreground.h"

#include "tracer/process/clock.h"
#include "tracer/process/procfs.h"

#include <stdatomic.h>
#include <unistd.h>

/* How long the program is given to show that a signal of ours reached it too. */
#define RELAY_DELAY  (50 * MILLISECOND)
#define SAME_SENDING (250 * MILLISECOND)

enum sender { SENDER_NONE, SENDER_PROCESS, SENDER_TERMINAL };

struct relayed {
    int signal;
    atomic_int sender;
    uint64_t noticed, program_got;
    struct sigaction before;
};

static struct relayed relayed[] = {
    { .signal = SIGINT },  { .signal = SIGTERM }, { .signal = SIGHUP },
    { .signal = SIGQUIT }, { .signal = SIGUSR1 }, { .signal = SIGUSR2 },
};
static atomic_bool interrupted;
static sigset_t mask_before;

static struct relayed *find_relayed(int signal)
{
    for (size_t i = 0; i < G_N_ELEMENTS(relayed); i++)
        if (relayed[i].signal == signal)
            return &relayed[i];
    return NULL;
}

static void on_signal(int signal, siginfo_t *info, G_GNUC_UNUSED void *context)
{
    /* A terminal that hangs up tells only the leader of its session. */
    bool typed = info->si_code == SI_KERNEL && signal != SIGHUP;

    find_relayed(signal)->sender = typed ? SENDER_TERMINAL : SENDER_PROCESS;
    if (signal != SIGUSR1 && signal != SIGUSR2)
        interrupted = true;
}

static sigset_t terminal_stops(void)
{
    sigset_t set;

    sigemptyset(&set);
    sigaddset(&set, SIGTSTP);
    sigaddset(&set, SIGTTIN);
    sigaddset(&set, SIGTTOU);
    return set;
}

void foreground_enter(void)
{
    const struct sigaction action = { .sa_sigaction = on_signal,
                                      .sa_flags = SA_SIGINFO | SA_RESTART };
    sigset_t stops = terminal_stops();

    interrupted = false;
    for (size_t i = 0; i < G_N_ELEMENTS(relayed); i++) {
        relayed[i].sender = SENDER_NONE;
        relayed[i].noticed = 0;
        sigaction(relayed[i].signal, NULL, &relayed[i].before);
        if (relayed[i].signal != SIGHUP || relayed[i].before.sa_handler != SIG_IGN) /* nohup */
            sigaction(relayed[i].signal, &action, NULL);
    }
    pthread_sigmask(SIG_BLOCK, &stops, &mask_before);
}

void foreground_leave(void)
{
    sigset_t stops = terminal_stops();

    /* The program did not stop for these, so neither do we. */
    signals_discard(&stops);
    pthread_sigmask(SIG_SETMASK, &mask_before, NULL);
    for (size_t i = 0; i < G_N_ELEMENTS(relayed); i++)
        sigaction(relayed[i].signal, &relayed[i].before, NULL);
}

bool foreground_interrupted(void)
{
    return interrupted;
}

void foreground_program_got(int signal)
{
    struct relayed *entry = find_relayed(signal);

    if (entry)
        entry->program_got = clock_now();
}

static bool reached_program(const struct relayed *entry, enum sender sender, pid_t program)
{
    struct task_status status;

    return (sender == SENDER_TERMINAL && getpgid(program) == getpgrp()) ||
           entry->program_got + SAME_SENDING > entry->noticed || !procfs_status(program, &status) ||
           status.pending & SIGNAL_BIT(entry->signal);
}

static void relay(struct relayed *entry, pid_t program)
{
    if (entry->sender == SENDER_NONE)
        return;
    if (entry->noticed == 0)
        entry->noticed = clock_now();
    if (clock_now() - entry->noticed < RELAY_DELAY)
        return;
    if (!reached_program(entry, atomic_exchange(&entry->sender, SENDER_NONE), program))
        kill(program, entry->signal);
    entry->noticed = 0;
}

void foreground_tend(const struct supervisor *supervisor)
{
    if (supervisor_ending(supervisor).kind != ENDING_UNKNOWN)
        return;
    for (size_t i = 0; i < G_N_ELEMENTS(relayed); i++)
        relay(&relayed[i], supervisor_root(supervisor));

    /* If the same signal waits for us, we stop here, until the job is continued. */
    if (supervisor_root_is_stopped(supervisor)) {
        sigset_t stops = terminal_stops();

        pthread_sigmask(SIG_UNBLOCK, &stops, NULL);
        pthread_sigmask(SIG_BLOCK, &stops, NULL);
    }
}
