#include "cli/live.h"

#include "cli/command/command.h"
#include "cli/record_summary.h"

#include <errno.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

/* What the recorder tells the viewer, a byte each. */
enum { TOLD_ATTACHED = 'a', TOLD_COMPLETE = 'c', TOLD_FAILED = 'f' };

struct recorder_side {
    int line;
    bool attached;
    atomic_bool stop;
};

static void tell(int line, char what)
{
    send(line, &what, 1, MSG_NOSIGNAL);
}

static void on_progress(void *context, struct record_progress progress)
{
    struct recorder_side *side = context;

    if (!side->attached && progress.bytes > 0) {
        tell(side->line, TOLD_ATTACHED);
        side->attached = true;
    }
    if (poll(&(struct pollfd){ .fd = side->line, .events = POLLIN }, 1, 0) > 0)
        side->stop = true;
}

/* It prints nothing until the viewer has given the terminal back. */
static int run_recorder(struct record_options *options, int line)
{
    struct recorder_side side = { .line = line };
    struct record_result result;
    GError *error = NULL;
    char nothing;

    setsid();
    options->progress = on_progress;
    options->notice = NULL;
    options->context = &side;
    options->stop = &side.stop;
    bool recorded = record(options, &result, &error);
    tell(line, recorded ? TOLD_COMPLETE : TOLD_FAILED);
    while (recv(line, &nothing, 1, 0) < 0 && errno == EINTR)
        continue;
    if (recorded)
        print_record_summary(options, &result);
    record_result_clear(&result);
    return recorded ? EXIT_CLEAN : complain_of(error);
}

static bool has_ended(void *context, GError **error)
{
    const struct live_recording *live = context;
    char told = 0;

    if (recv(live->line, &told, 1, MSG_DONTWAIT | MSG_PEEK) < 0 && errno == EAGAIN)
        return false;
    if (told != TOLD_COMPLETE)
        g_set_error(error, FENCELINE_ERROR, 0, "The recording failed; quit to read why");
    return true;
}

static bool wait_until_attached(const struct live_recording *live)
{
    char told = 0;

    recv(live->line, &told, 1, MSG_PEEK);
    if (told == TOLD_ATTACHED)
        recv(live->line, &told, 1, 0);
    return told == TOLD_ATTACHED || told == TOLD_COMPLETE;
}

bool live_start(struct live_recording *live, struct record_options *options)
{
    int ends[2];

    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0) {
        complain("cannot start the recorder: %s", g_strerror(errno));
        return false;
    }
    *live = (struct live_recording){ { has_ended, live }, fork(), ends[0] };
    if (live->recorder == 0) {
        close(ends[0]);
        _exit(run_recorder(options, ends[1]));
    }
    if (live->recorder < 0)
        complain("cannot start the recorder: %s", g_strerror(errno));
    close(ends[1]);
    if (wait_until_attached(live))
        return true;
    live_finish(live);
    return false;
}

int live_finish(struct live_recording *live)
{
    int status = 0;

    close(live->line);
    if (live->recorder < 0)
        return EXIT_TROUBLE;
    while (waitpid(live->recorder, &status, 0) < 0 && errno == EINTR)
        continue;
    if (WIFSIGNALED(status))
        return complain("the recorder was killed by signal %d; the trace holds what it had written",
                        WTERMSIG(status));
    return WEXITSTATUS(status);
}
