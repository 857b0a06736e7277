#include "tracer/process/foreground.h"
#include "tracer/record/session.h"

static void clear_stack(void *stack)
{
    g_free(((struct trace_stack *)stack)->frames);
}

/* SIGCHLD is waited for. The other two would end us where a failed write is to be reported. */
static sigset_t held_signals(void)
{
    sigset_t set;

    sigemptyset(&set);
    sigaddset(&set, SIGCHLD);
    sigaddset(&set, SIGPIPE);
    sigaddset(&set, SIGXFSZ);
    return set;
}

static void hold_signals(struct signal_state *before)
{
    sigset_t held = held_signals();

    signal_state_save(before);
    pthread_sigmask(SIG_BLOCK, &held, NULL);
    if (sigismember(&before->ignored, SIGCHLD))
        signal(SIGCHLD, SIG_DFL);
}

static void release_signals(const struct signal_state *before)
{
    sigset_t held = held_signals();

    sigdelset(&held, SIGCHLD);
    signals_discard(&held);
    if (sigismember(&before->ignored, SIGCHLD))
        signal(SIGCHLD, SIG_IGN);
    pthread_sigmask(SIG_SETMASK, &before->blocked, NULL);
}

bool record(const struct record_options *options, struct record_result *result, GError **error)
{
    struct signal_state signals;

    *result = (struct record_result){
        .caveats = g_array_new(FALSE, FALSE, sizeof(struct trace_caveat)),
        .stacks = g_array_new(FALSE, FALSE, sizeof(struct trace_stack)),
        .final_stacks = G_MAXINT,
        .strings = g_string_chunk_new(PATH_MAX),
    };
    g_array_set_clear_func(result->stacks, clear_stack);
    hold_signals(&signals);
    if (options->foreground)
        foreground_enter();
    bool recorded = options->pid ? record_attached(options, result, error)
                                 : record_launched(options, &signals, result, error);
    if (options->foreground) {
        result->interrupted = foreground_interrupted();
        foreground_leave();
    }
    release_signals(&signals);
    return recorded;
}

void record_result_clear(struct record_result *result)
{
    g_clear_pointer(&result->caveats, g_array_unref);
    g_clear_pointer(&result->stacks, g_array_unref);
    g_clear_pointer(&result->strings, g_string_chunk_free);
}
