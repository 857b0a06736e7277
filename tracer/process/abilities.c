#include "tracer/process/abilities.h"

#include "tracer/process/unwind.h"

#include <errno.h>
#include <sys/personality.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

bool can_fix_layout(GError **error)
{
    int before = personality(UINT32_MAX);

    if (personality(before | ADDR_NO_RANDOMIZE) < 0)
        return fail_with(error,
                         "personality(2) is refused (%s), so addresses differ from run to run; "
                         "in a container, use --security-opt seccomp=unconfined",
                         g_strerror(errno));
    personality(before);
    return true;
}

/* Yama lets anyone trace a descendant, so the subject is an orphan. It says its ID, and lives
 * until the other end of `channel` is closed. */
static void start_orphan(const int channel[2])
{
    pid_t child = fork();

    if (child > 0)
        waitpid(child, NULL, 0);
    if (child != 0)
        return;
    if (fork() == 0) {
        pid_t pid = getpid();

        close(channel[0]);
        prctl(PR_SET_DUMPABLE, 1);
        if (write(channel[1], &pid, sizeof(pid)) == sizeof(pid))
            _exit(read(channel[1], &pid, sizeof(pid)) != 0);
    }
    _exit(0);
}

static bool unwinds(pid_t pid, GError **error)
{
    g_autoptr(GArray) chains = unwind_untraced(pid, error);

    if (!chains)
        return false;
    if (chains->len == 0 || g_array_index(chains, struct call_chain, 0).addresses->len < 2)
        return fail_with(error, "another process's memory cannot be read; run as root");
    return true;
}

bool can_take_stacks(GError **error)
{
    int channel[2];
    pid_t pid;

    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, channel) != 0)
        return fail_with(error, "cannot open a socket: %s; check ulimit -n", g_strerror(errno));
    start_orphan(channel);
    close(channel[1]);
    bool able = read(channel[0], &pid, sizeof(pid)) == sizeof(pid)
                    ? unwinds(pid, error)
                    : fail_with(error, "cannot start a process; check ulimit -u");
    close(channel[0]);
    return able;
}
