#include "cli/record_summary.h"

#include "cli/command/command.h"
#include "cli/report/prose.h"

#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define ERASE_LINE "\r\033[K"

/* A shorter run is better left without progress. */
#define QUIET_SECONDS 0.5

enum { SHOWN_FRAMES = 6, SHOWN_STACKS = 8 };

static bool progress_is_shown;

static bool terminal_is_ours(void)
{
    pid_t owner = tcgetpgrp(STDERR_FILENO);

    return isatty(STDERR_FILENO) && (owner < 0 || owner == getpgrp()) &&
           g_strcmp0(g_getenv("TERM"), "dumb") != 0;
}

void show_progress_line(const char *text)
{
    struct winsize window = { 0 };

    if (!terminal_is_ours())
        return;
    g_autofree char *line = g_strconcat("fenceline: ", text, NULL);

    /* The cursor goes back, so that the program's next line replaces this one. */
    ioctl(STDERR_FILENO, TIOCGWINSZ, &window);
    fprintf(stderr, ERASE_LINE "%.*s\r", window.ws_col - 1, line);
    progress_is_shown = true;
}

void show_record_progress(G_GNUC_UNUSED void *context, struct record_progress progress)
{
    if (progress.seconds < QUIET_SECONDS)
        return;
    g_autofree char *events = prose_count(progress.events, "event");
    g_autofree char *rate =
        prose_count((uint64_t)((double)progress.events / progress.seconds), "event");
    g_autofree char *size = g_format_size(progress.bytes);
    g_autofree char *line = g_strdup_printf("recording, %s, %s a second, %s", events, rate, size);

    show_progress_line(line);
}

void clear_record_progress(void)
{
    if (progress_is_shown)
        fputs("\033[K", stderr);
    progress_is_shown = false;
}

void show_record_notice(G_GNUC_UNUSED void *context, const char *text)
{
    clear_record_progress();
    inform("%s", text);
}

static void print_frame(const struct frame *frame)
{
    const char *function = *frame->function ? frame->function : "??";

    if (frame->line && !frame->library)
        inform("    %s at %s:%u", function, frame->file, frame->line);
    else
        inform("    %s", function);
}

/* Of the library frames above the program's own, only the one that it called is of interest. */
static void print_stack(const struct trace_stack *stack)
{
    uint32_t own = 0;

    while (own < stack->frame_count && stack->frames[own].library)
        own++;
    uint32_t first = own == 0 || own == stack->frame_count ? 0 : own - 1;
    inform("thread %u %s in", stack->tid, stack->moment == STACK_AT_CRASH ? "crashed" : "waits");
    for (uint32_t i = first; i < MIN(stack->frame_count, first + SHOWN_FRAMES); i++) {
        if (i <= own || !stack->frames[i].library)
            print_frame(&stack->frames[i]);
        if (g_str_equal(stack->frames[i].function, "main"))
            break;
    }
}

static void print_last_stacks(const struct record_result *result)
{
    guint end = result->stacks->len;

    if (result->ending.kind == ENDING_HUNG)
        end = MIN(end, result->final_stacks + SHOWN_STACKS);
    else
        end = MIN(end, result->final_stacks + 1);
    for (guint i = result->final_stacks; i < end; i++)
        print_stack(&g_array_index(result->stacks, struct trace_stack, i));
}

static char *describe_ending(const struct record_options *options,
                             const struct record_result *result)
{
    int code = result->ending.code;

    switch (result->ending.kind) {
    case ENDING_EXITED:
        return g_strdup_printf("the program exited with status %d", code);
    case ENDING_SIGNALLED:
        if (!sigabbrev_np(code))
            return g_strdup_printf("the program was killed by signal %d", code);
        return g_strdup_printf("the program was killed by signal %d (SIG%s, %s)", code,
                               sigabbrev_np(code), sigdescr_np(code));
    case ENDING_HUNG:
        return g_strdup(result->deadlocked ? "the program hung in a deadlock and was ended"
                                           : "the program hung and was ended");
    case ENDING_DETACHED:
        return g_strdup_printf("process %d runs on", options->pid);
    default:
        return g_strdup_printf("process %d has ended", options->pid);
    }
}

void print_record_summary(const struct record_options *options, const struct record_result *result)
{
    g_autofree char *events = prose_count(result->total.events, "event");
    g_autofree char *size = g_format_size(result->total.bytes);
    g_autofree char *ending = describe_ending(options, result);

    print_last_stacks(result);
    for (guint i = 0; i < result->caveats->len; i++)
        inform("note: %s", g_array_index(result->caveats, struct trace_caveat, i).text);
    if (!result->probed_code_ran)
        inform("warning: nothing was recorded, as no probed code ran; 'fenceline sites' shows "
               "what is probed, and --function and --module widen it");
    inform("wrote %s to %s (%s); %s", events, options->output, size, ending);
}
