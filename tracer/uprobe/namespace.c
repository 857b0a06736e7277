#include "tracer/uprobe/namespace.h"

#include "tracer/process/procfs.h"

#include <errno.h>

bool namespace_of(pid_t pid, struct stat *identity, GError **error)
{
    g_autofree char *path = g_strdup_printf("/proc/%d/ns/pid", pid);

    return stat(path, identity) == 0 ||
           fail_with(error, "cannot read %s: %s; check that the process runs, and use sudo", path,
                     g_strerror(errno));
}

pid_t namespace_inner_id(pid_t tid)
{
    g_autofree char *status = procfs_read(tid, "status", NULL);
    char *line, *end;

    if (!status || !(line = strstr(status, "\nNSpid:\t")) || !(end = strchr(line + 1, '\n')))
        return tid;
    *end = '\0';
    return (pid_t)strtol(strrchr(line, '\t'), NULL, 10);
}

pid_t namespace_outer_id(pid_t pid, pid_t inner)
{
    g_autoptr(GArray) threads = procfs_threads(pid);

    for (unsigned i = 0; i < threads->len; i++)
        if (namespace_inner_id(g_array_index(threads, pid_t, i)) == inner)
            return g_array_index(threads, pid_t, i);
    return inner;
}
