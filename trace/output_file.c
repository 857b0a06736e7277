#include "trace/output_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MOST_LINKS = 40, PRIVATE_MODE = 0600, ORDINARY_MODE = 0666 };

bool invoking_user(uid_t *uid, gid_t *gid)
{
    const char *user = g_getenv("SUDO_UID"), *group = g_getenv("SUDO_GID");
    guint64 user_id, group_id;

    if (geteuid() != 0 || !user ||
        !g_ascii_string_to_unsigned(user, 10, 1, UINT32_MAX - 1, &user_id, NULL))
        return false;
    if (!group || !g_ascii_string_to_unsigned(group, 10, 0, UINT32_MAX - 1, &group_id, NULL))
        group_id = user_id;
    *uid = user_id;
    *gid = group_id;
    return true;
}

static const char *remedy_for(int cause)
{
    switch (cause) {
    case ENOSPC:
    case EDQUOT:
        return "the disk is full, so free some space or write to another disk with -o";
    case EFBIG:
        return "raise the file size limit (ulimit -f), or record less with --max-events";
    case ENOENT:
    case ENOTDIR:
        return "make the folder first, or choose another with -o";
    case EISDIR:
        return "name a file with -o";
    default:
        return "choose a place that you may write to with -o";
    }
}

bool output_failed(const char *path, GError **error)
{
    int cause = errno;

    if (cause == ELOOP)
        return fail_with(error,
                         "will not write to %s through a symbolic link, which could lead anywhere; "
                         "remove the link, or give the real path",
                         path);
    return fail_with(error, "cannot write %s: %s; %s", path, g_strerror(cause), remedy_for(cause));
}

static int refuse(int cause)
{
    errno = cause;
    return -1;
}

static void close_keeping_errno(int fd)
{
    int cause = errno;

    if (fd >= 0)
        close(fd);
    errno = cause;
}

static int open_folder(int from, const char *path, int *links_left);

/* A link is safe if we made it, or root did, or it leads to a folder of its maker's own. */
static int follow_link(int folder, int link, uid_t maker, int *links_left)
{
    char target[PATH_MAX] = "";
    struct stat status;

    if (--*links_left < 0)
        return refuse(ELOOP);
    if (readlinkat(link, "", target, sizeof(target) - 1) < 0)
        return -1;
    int fd = open_folder(folder, target, links_left);
    if (fd < 0 || maker == 0 || geteuid() != 0 || (!fstat(fd, &status) && status.st_uid == maker))
        return fd;
    close(fd);
    return refuse(ELOOP);
}

static int enter(int folder, const char *name, int *links_left)
{
    int fd = openat(folder, name, O_PATH | O_NOFOLLOW | O_CLOEXEC);
    struct stat status;

    if (fd < 0 || fstat(fd, &status) != 0 || !S_ISLNK(status.st_mode))
        return fd;
    int target = follow_link(folder, fd, status.st_uid, links_left);
    close_keeping_errno(fd);
    return target;
}

/* Each step starts from a descriptor, so that no part of the path can change after its check. */
static int open_folder(int from, const char *path, int *links_left)
{
    g_auto(GStrv) names = g_strsplit(path, "/", -1);
    int folder = openat(from, *path == '/' ? "/" : ".", O_PATH | O_CLOEXEC);

    for (char **name = names; *name && folder >= 0; name++) {
        int inner = enter(folder, **name ? *name : ".", links_left);

        close_keeping_errno(folder);
        folder = inner;
    }
    return folder;
}

static int open_folder_of(const char *path)
{
    g_autofree char *folder = g_path_get_dirname(path);
    int links_left = MOST_LINKS;

    return open_folder(AT_FDCWD, folder, &links_left);
}

static int create_new(int folder, const char *name, enum output_kind kind)
{
    int fd = openat(folder, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC,
                    kind == OUTPUT_TRACE ? PRIVATE_MODE : ORDINARY_MODE);
    uid_t uid;
    gid_t gid;

    /* A file system without owners refuses, and the file is as good there without. */
    if (fd >= 0 && invoking_user(&uid, &gid) && fchown(fd, uid, gid) != 0)
        errno = 0;
    return fd;
}

static int open_special(int folder, const char *name, const struct stat *seen)
{
    uid_t user = geteuid();
    gid_t group;
    struct stat opened;

    if (S_ISLNK(seen->st_mode))
        return refuse(ELOOP);
    if (S_ISDIR(seen->st_mode))
        return refuse(EISDIR);
    invoking_user(&user, &group);
    bool own_pipe = S_ISFIFO(seen->st_mode) && (seen->st_uid == user || seen->st_uid == geteuid());
    if (!own_pipe && !S_ISCHR(seen->st_mode))
        return refuse(EACCES);
    int fd = openat(folder, name, O_WRONLY | O_NOFOLLOW | O_NOCTTY | O_CLOEXEC);
    if (fd < 0 || (!fstat(fd, &opened) && opened.st_ino == seen->st_ino))
        return fd;
    close(fd);
    return refuse(EACCES);
}

static int create_in(int folder, const char *name, enum output_kind kind)
{
    g_autofree char *old = g_strconcat(name, ".old", NULL);
    struct stat status;

    if (fstatat(folder, name, &status, AT_SYMLINK_NOFOLLOW) != 0)
        return create_new(folder, name, kind);
    if (!S_ISREG(status.st_mode))
        return open_special(folder, name, &status);
    bool keep = kind == OUTPUT_TRACE && status.st_size > 0;
    if ((keep ? renameat(folder, name, folder, old) : unlinkat(folder, name, 0)) != 0)
        return -1;
    return create_new(folder, name, kind);
}

/* The descriptor of ours that a path such as /dev/stdout names, or -1. */
static int named_descriptor(const char *path)
{
    guint64 number;

    if (g_str_equal(path, "/dev/stdout"))
        return STDOUT_FILENO;
    if (g_str_equal(path, "/dev/stderr"))
        return STDERR_FILENO;
    if ((g_str_has_prefix(path, "/dev/fd/") || g_str_has_prefix(path, "/proc/self/fd/")) &&
        g_ascii_string_to_unsigned(strrchr(path, '/') + 1, 10, 0, INT_MAX, &number, NULL))
        return number;
    return -1;
}

int output_create(const char *path, enum output_kind kind, GError **error)
{
    g_autofree char *name = g_path_get_basename(path);
    int fd = named_descriptor(path);

    if (fd >= 0) {
        fd = fcntl(fd, F_DUPFD_CLOEXEC, 0);
    } else {
        int folder = open_folder_of(path);

        fd = folder < 0 ? -1 : create_in(folder, g_str_has_suffix(path, "/") ? "." : name, kind);
        close_keeping_errno(folder);
    }
    if (fd < 0)
        output_failed(path, error);
    return fd;
}

bool file_starts_with(const char *path, const char *magic)
{
    FILE *file = g_file_test(path, G_FILE_TEST_IS_REGULAR) ? fopen(path, "re") : NULL;
    bool same = file;

    for (; same && *magic; magic++)
        same = fgetc(file) == *magic;
    if (file)
        fclose(file);
    return same;
}

int output_reopen(const char *path, GError **error)
{
    g_autofree char *name = g_path_get_basename(path);
    int folder = open_folder_of(path);
    int fd = folder < 0 ? -1 : openat(folder, name, O_RDWR | O_NOFOLLOW | O_NOCTTY | O_CLOEXEC);
    struct stat status;

    close_keeping_errno(folder);
    if (fd >= 0 && (fstat(fd, &status) != 0 || !S_ISREG(status.st_mode))) {
        close(fd);
        fd = refuse(ESPIPE);
    }
    if (fd < 0)
        output_failed(path, error);
    return fd;
}

bool output_write(int fd, const void *bytes, size_t size, const char *path, GError **error)
{
    for (size_t done = 0; done < size;) {
        ssize_t written = TEMP_FAILURE_RETRY(write(fd, (const char *)bytes + done, size - done));

        if (written < 0)
            return output_failed(path, error);
        done += written;
    }
    return true;
}
