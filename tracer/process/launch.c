#include "tracer/process/launch.h"

#include "trace/output_file.h"
#include "tracer/process/stop.h"

#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <pwd.h>
#include <sys/personality.h>
#include <sys/ptrace.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define DEFAULT_PATH "/usr/local/bin:/usr/bin:/bin"

enum { STANDARD_STREAMS = 3, EXIT_NOT_STARTED = 127 };

/* Worked out before the fork, after which only system calls are safe. */
struct identity {
    bool changes;
    uid_t uid;
    gid_t gid;
    int group_count;
    gid_t *groups;
};

enum child_step { STEP_STREAMS, STEP_USER, STEP_DIRECTORY, STEP_EXECUTE };

struct child_failure {
    int step, failure;
};

void signal_state_save(struct signal_state *state)
{
    struct sigaction action;

    pthread_sigmask(SIG_SETMASK, NULL, &state->blocked);
    sigemptyset(&state->ignored);
    for (int signal = 1; signal < NSIG; signal++)
        if (sigaction(signal, NULL, &action) == 0 && action.sa_handler == SIG_IGN)
            sigaddset(&state->ignored, signal);
}

void signals_discard(const sigset_t *signals)
{
    while (sigtimedwait(signals, NULL, &(struct timespec){ 0 }) > 0)
        continue;
}

uid_t launch_user(void)
{
    uid_t uid;
    gid_t gid;

    return invoking_user(&uid, &gid) ? uid : getuid();
}

static struct identity find_identity(void)
{
    struct identity identity = { 0 };

    identity.changes = invoking_user(&identity.uid, &identity.gid);
    const struct passwd *account = identity.changes ? getpwuid(identity.uid) : NULL;
    if (account) {
        getgrouplist(account->pw_name, identity.gid, NULL, &identity.group_count);
        identity.groups = g_new0(gid_t, identity.group_count);
        getgrouplist(account->pw_name, identity.gid, identity.groups, &identity.group_count);
    }
    return identity;
}

char **launch_environment(const struct launch *launch)
{
    if (launch->environment)
        return g_strdupv(launch->environment);

    char **environment = g_get_environ();
    const struct passwd *account = launch_user() != getuid() ? getpwuid(launch_user()) : NULL;
    if (account) {
        environment = g_environ_setenv(environment, "HOME", account->pw_dir, TRUE);
        environment = g_environ_setenv(environment, "USER", account->pw_name, TRUE);
        environment = g_environ_setenv(environment, "LOGNAME", account->pw_name, TRUE);
    }
    return environment;
}

/* Not canonical: ".." after a symbolic link must keep its meaning. */
static char *absolute_path(const char *path, const struct launch *launch)
{
    g_autofree char *here = g_get_current_dir();

    if (g_path_is_absolute(path))
        return g_strdup(path);
    while (g_str_has_prefix(path, "./"))
        path += strlen("./");
    return g_build_filename(launch->directory ? launch->directory : here, path, NULL);
}

static int why_not_executable(const char *path)
{
    struct stat file;

    if (stat(path, &file) != 0)
        return errno;
    if (S_ISDIR(file.st_mode))
        return EISDIR;
    return S_ISREG(file.st_mode) && access(path, X_OK) == 0 ? 0 : EACCES;
}

static char *search_path(const char *name, const struct launch *launch, GError **error)
{
    const char *list =
        launch->environment ? g_environ_getenv(launch->environment, "PATH") : g_getenv("PATH");
    g_auto(GStrv) folders = g_strsplit(list ? list : DEFAULT_PATH, ":", 0);
    g_autofree char *local = absolute_path(name, launch);

    for (char **folder = folders; *folder; folder++) {
        g_autofree char *relative = g_build_filename(*folder, name, NULL);
        g_autofree char *path = absolute_path(relative, launch);

        if (why_not_executable(path) == 0)
            return g_steal_pointer(&path);
    }
    if (why_not_executable(local) == 0)
        (void)fail_with(error, "'%s' is not in PATH; for the one in this folder, write ./%s", name,
                        name);
    else
        (void)fail_with(error, "'%s' is not found in PATH; check the name, or give its path", name);
    return NULL;
}

char *launch_find_executable(const struct launch *launch, GError **error)
{
    const char *name = launch->executable ? launch->executable : launch->argv[0];

    if (!strchr(name, '/'))
        return search_path(name, launch, error);

    g_autofree char *path = absolute_path(name, launch);
    int failure = why_not_executable(path);
    if (failure == 0)
        return g_steal_pointer(&path);
    (void)fail_with(error, "cannot run %s: %s; %s", name, g_strerror(failure),
                    failure == EACCES ? "make it executable with chmod +x" : "check the path");
    return NULL;
}

static void restore_signals(const struct signal_state *signals)
{
    for (int number = 1; number < NSIG; number++)
        signal(number, sigismember(&signals->ignored, number) == 1 ? SIG_IGN : SIG_DFL);
    sigprocmask(SIG_SETMASK, &signals->blocked, NULL);
}

static bool redirect_streams(const int *stdio)
{
    int copies[STANDARD_STREAMS];

    /* One of them may be given as the number of another. */
    for (int i = 0; i < STANDARD_STREAMS; i++)
        copies[i] = stdio[i] < 0 ? -1 : fcntl(stdio[i], F_DUPFD_CLOEXEC, STANDARD_STREAMS);
    for (int i = 0; i < STANDARD_STREAMS; i++)
        if (stdio[i] >= 0 && dup2(copies[i], i) < 0)
            return false;
    return true;
}

static bool become(const struct identity *identity)
{
    return setgroups(identity->group_count, identity->groups) == 0 && setgid(identity->gid) == 0 &&
           setuid(identity->uid) == 0;
}

/* Returns only on failure, with errno set. */
static enum child_step execute(const struct launch *launch, const struct identity *identity,
                               const struct signal_state *signals)
{
    if (launch->own_session)
        setsid();
    if (launch->stdio && !redirect_streams(launch->stdio))
        return STEP_STREAMS;
    if (identity->changes && !become(identity))
        return STEP_USER;
    if (launch->directory && chdir(launch->directory) != 0)
        return STEP_DIRECTORY;
    /* Some containers refuse this. Recording works all the same, and doctor tells. */
    personality(personality(UINT32_MAX) | ADDR_NO_RANDOMIZE);
    restore_signals(signals);
    execve(launch->executable, launch->argv, launch->environment);
    return STEP_EXECUTE;
}

static pid_t fork_waiting_child(const struct launch *launch, const struct signal_state *signals,
                                const int channel[2])
{
    struct identity identity = find_identity();
    sigset_t all, before;
    char go;

    /* Our handlers must not run in the child, and lose a signal that is the program's. */
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    pid_t child = fork();
    if (child == 0) {
        close(channel[0]);
        if (read(channel[1], &go, sizeof(go)) == sizeof(go)) {
            struct child_failure report = { .step = execute(launch, &identity, signals) };

            report.failure = errno;
            send(channel[1], &report, sizeof(report), MSG_NOSIGNAL);
        }
        _exit(EXIT_NOT_STARTED);
    }
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    g_free(identity.groups);
    return child;
}

char *ptrace_refusal(pid_t pid, int failure)
{
    g_autofree char *scope = NULL;
    struct task_status status;

    if (procfs_status(pid, &status) && status.tracer != 0)
        return g_strdup_printf("process %d traces it already; end that debugger or tracer first",
                               status.tracer);
    if (g_file_get_contents("/proc/sys/kernel/yama/ptrace_scope", &scope, NULL, NULL) &&
        *scope != '0')
        return g_strdup_printf("ptrace is refused, and kernel.yama.ptrace_scope is %c; run as "
                               "root, or lower it with sysctl",
                               *scope);
    return g_strdup_printf("ptrace is refused (%s); run as root, or grant cap_sys_ptrace (for a "
                           "container, --cap-add SYS_PTRACE)",
                           g_strerror(failure));
}

static bool runs_to_exec(pid_t child)
{
    for (;;) {
        struct stop stop = stop_await(child, UINT64_MAX);

        if (stop.kind == STOP_NONE || stop_is_end(stop))
            return false;
        if (stop.event == PTRACE_EVENT_EXEC)
            return true;
        stop_resume(child, stop.kind == STOP_SIGNAL ? stop.signal : 0);
    }
}

static bool fail_as_reported(const struct launch *launch, int channel, GError **error)
{
    struct child_failure report;

    if (recv(channel, &report, sizeof(report), MSG_DONTWAIT) != sizeof(report))
        return fail_with(error, "%s was killed before it started", launch->executable);
    const char *cause = g_strerror(report.failure);
    switch (report.step) {
    case STEP_STREAMS:
        return fail_with(error, "cannot set up the program's input and output: %s", cause);
    case STEP_USER:
        return fail_with(error, "cannot become the user who ran sudo: %s; unset SUDO_UID", cause);
    case STEP_DIRECTORY:
        return fail_with(error, "cannot enter %s: %s; the program needs it as its directory",
                         launch->directory, cause);
    default:
        return fail_with(error, "cannot run %s: %s; %s", launch->executable, cause,
                         report.failure == ENOENT ? "install the interpreter that it names"
                                                  : "check that this user can run it by hand");
    }
}

static bool seize_and_run(const struct launch *launch, pid_t child, int channel, int options,
                          GError **error)
{
    if (ptrace(PTRACE_SEIZE, child, NULL, (void *)(intptr_t)options) != 0) {
        g_autofree char *refusal = ptrace_refusal(child, errno);

        kill(child, SIGKILL);
        return fail_with(error, "cannot follow the program: %s", refusal);
    }
    send(channel, "", 1, MSG_NOSIGNAL);
    return runs_to_exec(child) || fail_as_reported(launch, channel, error);
}

pid_t launch_start(const struct launch *launch, const struct signal_state *signals,
                   int ptrace_options, GError **error)
{
    int channel[2] = { -1, -1 };
    pid_t child = -1;

    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, channel) == 0)
        child = fork_waiting_child(launch, signals, channel);
    if (child < 0) {
        (void)fail_with(error, "cannot start a process: %s; check ulimit -a", g_strerror(errno));
    } else if (!seize_and_run(launch, child, channel[0], ptrace_options, error)) {
        waitpid(child, NULL, __WALL);
        child = -1;
    }
    close(channel[0]);
    close(channel[1]);
    return child;
}
