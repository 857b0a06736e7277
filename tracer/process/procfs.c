#include "tracer/process/procfs.h"

#include <elf.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <unistd.h>

enum { DECIMAL = 10, HEXADECIMAL = 16, READ_BYTES = 16384, KIB = 1024 };

char *procfs_read(pid_t tid, const char *name, size_t *size)
{
    g_autofree char *path = g_strdup_printf("/proc/%d/%s", tid, name);
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    char chunk[READ_BYTES];
    ssize_t got;

    if (fd < 0)
        return NULL;
    GString *text = g_string_new(NULL);
    while ((got = TEMP_FAILURE_RETRY(read(fd, chunk, sizeof(chunk)))) > 0)
        g_string_append_len(text, chunk, got);
    int failure = errno;
    close(fd);
    errno = failure;
    if (size)
        *size = text->len;
    return g_string_free(text, got < 0);
}

char *procfs_link(pid_t tid, const char *name)
{
    g_autofree char *path = g_strdup_printf("/proc/%d/%s", tid, name);
    char target[PATH_MAX];
    ssize_t length = readlink(path, target, sizeof(target));

    return length < 0 ? NULL : g_strndup(target, length);
}

char **procfs_words(pid_t tid, const char *name)
{
    size_t size = 0;
    g_autofree char *text = procfs_read(tid, name, &size);
    g_autoptr(GStrvBuilder) words = g_strv_builder_new();

    for (size_t at = 0; text && at < size; at += strlen(text + at) + 1)
        g_strv_builder_add(words, text + at);
    return g_strv_builder_end(words);
}

char *procfs_name(pid_t tid)
{
    size_t size = 0;
    char *name = procfs_read(tid, "comm", &size);

    if (name && size > 0)
        name[size - 1] = '\0';
    return name;
}

static const char *field_text(const char *status, const char *name)
{
    char label[64];
    int length = snprintf(label, sizeof(label), "\n%s:\t", name);
    const char *line = strstr(status, label);

    return line ? line + length : "";
}

static uint64_t field(const char *status, const char *name, int base)
{
    return strtoull(field_text(status, name), NULL, base);
}

static uint64_t second_field(const char *status, const char *name)
{
    const char *tab = strchr(field_text(status, name), '\t');

    return tab ? strtoull(tab, NULL, DECIMAL) : 0;
}

bool procfs_status(pid_t tid, struct task_status *status)
{
    g_autofree char *text = procfs_read(tid, "status", NULL);

    if (!text)
        return false;
    *status = (struct task_status){
        .state = *field_text(text, "State"),
        .pid = (pid_t)field(text, "Tgid", DECIMAL),
        .tracer = (pid_t)field(text, "TracerPid", DECIMAL),
        .uid = field(text, "Uid", DECIMAL),
        .effective_uid = second_field(text, "Uid"),
        .effective_gid = second_field(text, "Gid"),
        .no_new_privileges = field(text, "NoNewPrivs", DECIMAL),
        .pending = field(text, "SigPnd", HEXADECIMAL) | field(text, "ShdPnd", HEXADECIMAL),
        .ignored = field(text, "SigIgn", HEXADECIMAL),
        .caught = field(text, "SigCgt", HEXADECIMAL),
        .seccomp_mode = field(text, "Seccomp", DECIMAL),
        .seccomp_filters = field(text, "Seccomp_filters", DECIMAL),
        .mapped_bytes = field(text, "VmSize", DECIMAL) * KIB,
        .locked_bytes = field(text, "VmLck", DECIMAL) * KIB,
        .switches = field(text, "voluntary_ctxt_switches", DECIMAL) +
                    field(text, "nonvoluntary_ctxt_switches", DECIMAL),
    };
    return true;
}

uint64_t procfs_limit(pid_t tid, const char *name)
{
    g_autofree char *text = procfs_read(tid, "limits", NULL);
    const char *line = text ? strstr(text, name) : NULL;
    char *end;

    if (!line)
        return RLIM_INFINITY;
    const char *number = line + strlen(name);
    uint64_t limit = strtoull(number, &end, DECIMAL);
    return end == number ? RLIM_INFINITY : limit;
}

bool procfs_blocked_call(pid_t tid, struct blocked_call *call)
{
    g_autofree char *text = procfs_read(tid, "syscall", NULL);
    char *rest;

    if (!text || !g_ascii_isdigit(*text))
        return false;
    call->number = strtol(text, &rest, DECIMAL);
    for (int i = 0; i < SYSCALL_ARGUMENTS; i++)
        call->arguments[i] = strtoull(rest, &rest, HEXADECIMAL);
    call->sp = strtoull(rest, &rest, HEXADECIMAL);
    call->pc = strtoull(rest, &rest, HEXADECIMAL);
    return true;
}

uint64_t procfs_auxv(pid_t tid, uint64_t type)
{
    size_t size = 0;
    g_autofree Elf64_auxv_t *entries = (Elf64_auxv_t *)procfs_read(tid, "auxv", &size);

    for (size_t i = 0; entries && i < size / sizeof(*entries); i++)
        if (entries[i].a_type == type)
            return entries[i].a_un.a_val;
    return 0;
}

GArray *procfs_threads(pid_t pid)
{
    g_autofree char *path = g_strdup_printf("/proc/%d/task", pid);
    g_autoptr(GDir) folder = g_dir_open(path, 0, NULL);
    GArray *threads = g_array_new(FALSE, FALSE, sizeof(pid_t));

    for (const char *name; folder && (name = g_dir_read_name(folder));) {
        pid_t tid = (pid_t)strtol(name, NULL, DECIMAL);

        g_array_append_val(threads, tid);
    }
    return threads;
}

GArray *procfs_children(pid_t tid)
{
    g_autofree char *name = g_strdup_printf("task/%d/children", tid);
    g_autofree char *text = procfs_read(tid, name, NULL);
    GArray *children = g_array_new(FALSE, FALSE, sizeof(pid_t));
    char *rest = text;

    for (pid_t child; rest && (child = (pid_t)strtol(rest, &rest, DECIMAL)) > 0;)
        g_array_append_val(children, child);
    return children;
}

static bool has_memory(pid_t tid)
{
    g_autofree char *sizes = procfs_read(tid, "statm", NULL);

    return sizes && *sizes != '0';
}

pid_t procfs_live_thread(pid_t pid)
{
    if (has_memory(pid))
        return pid;

    g_autoptr(GArray) threads = procfs_threads(pid);
    for (guint i = 0; i < threads->len; i++)
        if (has_memory(g_array_index(threads, pid_t, i)))
            return g_array_index(threads, pid_t, i);
    return 0;
}

/* PIDFD_GET_INFO of Linux 6.15, which answers once the parent has collected the process. */
static bool collected_exit_status(int pidfd, int *status)
{
    enum { PIDFS_MAGIC = 0xff, GET_INFO = 11, INFO_EXIT = 1 << 3, IDENTITY_BYTES = 52 };
    struct {
        uint64_t mask;
        uint8_t identity[IDENTITY_BYTES];
        int32_t exit_code;
    } info = { .mask = INFO_EXIT };

    if (ioctl(pidfd, _IOWR(PIDFS_MAGIC, GET_INFO, info), &info) != 0 || !(info.mask & INFO_EXIT))
        return false;
    *status = info.exit_code;
    return true;
}

bool procfs_exit_status(pid_t pid, int pidfd, int *status)
{
    g_autofree char *fields = procfs_read(pid, "stat", NULL);
    const char *last = fields ? strrchr(fields, ' ') : NULL;

    if (collected_exit_status(pidfd, status))
        return true;
    if (last)
        *status = (int)strtol(last, NULL, DECIMAL);
    return last;
}
