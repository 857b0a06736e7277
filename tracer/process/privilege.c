#include "tracer/process/privilege.h"

#include "tracer/process/procfs.h"
#include "tracer/process/remote.h"

#include <elf.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/syscall.h>
#include <sys/xattr.h>
#include <unistd.h>

static bool has_capabilities(const char *path)
{
    return getxattr(path, "security.capability", NULL, 0) > 0;
}

static bool sets_group(const struct stat *file)
{
    return (file->st_mode & (S_ISGID | S_IXGRP)) == (S_ISGID | S_IXGRP);
}

bool privilege_is_raised_by(const char *path, uid_t uid)
{
    struct statvfs mount;
    struct stat file;

    if (stat(path, &file) != 0 || (statvfs(path, &mount) == 0 && mount.f_flag & ST_NOSUID))
        return false;
    return (file.st_mode & S_ISUID && file.st_uid != uid) ||
           (uid != 0 && (sets_group(&file) || has_capabilities(path)));
}

/* The name that was executed, unless that was a script: then the arguments on the stack are
 * already its interpreter's. */
static uint64_t name_to_execute(pid_t pid, const struct stat *program)
{
    static const char itself[] = "/proc/self/exe";
    uint64_t address = procfs_auxv(pid, AT_EXECFN);
    int memory = remote_open_memory(pid, NULL);
    char name[PATH_MAX] = "";
    struct stat named;

    if (memory >= 0 && pread(memory, name, sizeof(name) - 1, (off_t)address) < 0)
        *name = '\0';
    close(memory);
    g_autofree char *path =
        g_strdup_printf("/proc/%d/%s/%s", pid, *name == '/' ? "root" : "cwd", name);
    if (stat(path, &named) == 0 && named.st_dev == program->st_dev &&
        named.st_ino == program->st_ino)
        return address;
    return remote_scratch(pid, itself, sizeof(itself), NULL);
}

/* A new image's stack holds argc, then argv and the environment as execve takes them. */
static void execute_again(pid_t pid, const struct stat *program)
{
    struct registers registers;
    uint64_t argc;

    if (!registers_get(pid, &registers) || !registers_are_native(&registers) ||
        !remote_read(pid, registers_sp(&registers), &argc, sizeof(argc), NULL))
        return;
    uint64_t argv = registers_sp(&registers) + sizeof(argc);
    const uint64_t arguments[SYSCALL_ARGUMENTS] = { name_to_execute(pid, program), argv,
                                                    argv + (argc + 1) * sizeof(uint64_t) };
    remote_syscall_later(pid, SYS_execve, arguments, NULL);
}

bool privilege_restore_after_exec(pid_t pid)
{
    g_autofree char *path = g_strdup_printf("/proc/%d/exe", pid);
    struct task_status status;
    struct stat file;

    if (!procfs_status(pid, &status) || status.no_new_privileges || stat(path, &file) != 0 ||
        !privilege_is_raised_by(path, status.uid))
        return false;
    if ((file.st_mode & S_ISUID && status.effective_uid != file.st_uid) ||
        (sets_group(&file) && status.effective_gid != file.st_gid) || has_capabilities(path))
        execute_again(pid, &file);
    return true;
}
