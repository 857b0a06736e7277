#include "cli/debugger.h"

#include "trace/error.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

bool debugger_is_installed(GError **error)
{
    g_autofree char *found = g_find_program_in_path("gdb");

    return found || fail_with(error, "gdb is not on the PATH; install it, or leave out --gdb");
}

/* Memory shows the load its forced value, and must be set right once the load has run. */
static void add_restoring_breakpoint(GString *script, const struct shown_bytes *shown)
{
    g_string_append_printf(script, "tbreak *%#" G_GINT64_MODIFIER "x\ncommands\nsilent\n",
                           shown->next_instruction);
    for (uint32_t i = 0; i < shown->size; i++)
        g_string_append_printf(script,
                               "with language c -- set *(char *)%#" G_GINT64_MODIFIER "x = %u\n",
                               shown->address + i, shown->real[i]);
    g_string_append(script, "continue\nend\n");
}

/* gdb numbers the threads as the kernel lists them. */
static unsigned number_of_thread(pid_t pid, uint32_t tid)
{
    g_autofree char *path = g_strdup_printf("/proc/%d/task", pid);
    g_autoptr(GDir) tasks = g_dir_open(path, 0, NULL);
    const char *name;

    for (unsigned number = 1; tasks && (name = g_dir_read_name(tasks)); number++)
        if (g_ascii_strtoull(name, NULL, 10) == tid)
            return number;
    return 1;
}

static GString *script_for(const struct steered_run *run)
{
    GString *script = g_string_new("handle SIGSTOP nostop noprint nopass\n");

    if (run->shown.size)
        add_restoring_breakpoint(script, &run->shown);
    g_string_append_printf(script, "thread %u\n", number_of_thread(run->stopped, run->outcome.tid));
    return script;
}

static void keep_descriptor(void *descriptor)
{
    signal(SIGINT, SIG_DFL);
    fcntl(GPOINTER_TO_INT(descriptor), F_SETFD, 0);
}

bool debugger_take_over(const struct steered_run *run, GError **error)
{
    g_autoptr(GString) script = script_for(run);
    int file = memfd_create("gdb-commands", MFD_CLOEXEC);
    g_autofree char *script_path = g_strdup_printf("/dev/fd/%d", file);
    g_autofree char *process = g_strdup_printf("%d", run->stopped);
    char *argv[] = { "gdb", "-q", "-p", process, "-x", script_path, NULL };
    sighandler_t usual = signal(SIGINT, SIG_IGN);
    bool ran = (write(file, script->str, script->len) == (ssize_t)script->len ||
                fail_with(error, "cannot write gdb's commands")) &&
               g_spawn_sync(NULL, argv, NULL, G_SPAWN_SEARCH_PATH | G_SPAWN_CHILD_INHERITS_STDIN,
                            keep_descriptor, GINT_TO_POINTER(file), NULL, NULL, NULL, error);

    signal(SIGINT, usual);
    close(file);
    kill(-run->stopped, SIGKILL);
    kill(run->stopped, SIGKILL);
    waitpid(run->stopped, NULL, 0);
    return ran;
}
