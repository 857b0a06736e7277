#include "tracer/process/maps.h"

#include "tracer/process/procfs.h"

#include <errno.h>
#include <inttypes.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

enum { DECIMAL = 10, HEXADECIMAL = 16 };

static void clear_mapping(void *mapping)
{
    g_free(((struct mapping *)mapping)->path);
}

/* Reads a number and steps over the separator after it. */
static uint64_t take_number(char **text, int base)
{
    uint64_t number = strtoull(*text, text, base);

    *text += **text != '\0';
    return number;
}

/* "start-end rwxp offset major:minor inode path" */
static struct mapping parse_line(char *line)
{
    struct mapping mapping;

    mapping.start = take_number(&line, HEXADECIMAL);
    mapping.end = take_number(&line, HEXADECIMAL);
    mapping.readable = *line++ == 'r';
    mapping.writable = *line++ == 'w';
    mapping.executable = *line++ == 'x';
    mapping.shared = *line++ == 's';
    mapping.offset = take_number(&line, HEXADECIMAL);
    unsigned major = take_number(&line, HEXADECIMAL);
    unsigned minor = take_number(&line, HEXADECIMAL);
    mapping.device = makedev(major, minor);
    mapping.inode = take_number(&line, DECIMAL);

    GString *path = g_string_new(line + strspn(line, " "));
    g_string_replace(path, "\\012", "\n", 0);
    mapping.path = g_string_free(path, FALSE);
    return mapping;
}

GArray *maps_read(pid_t tid, GError **error)
{
    g_autofree char *text = procfs_read(tid, "maps", NULL);

    if (!text && errno != ENOENT && errno != ESRCH) {
        (void)fail_with(error, "cannot read the mappings of process %d: %s; run as root", tid,
                        g_strerror(errno));
        return NULL;
    }
    GArray *maps = g_array_new(FALSE, FALSE, sizeof(struct mapping));
    g_array_set_clear_func(maps, clear_mapping);
    for (char *rest = text, *line; (line = strsep(&rest, "\n")) && *line;) {
        struct mapping mapping = parse_line(line);

        g_array_append_val(maps, mapping);
    }
    return maps;
}

const struct mapping *maps_find(const GArray *maps, uint64_t address)
{
    for (guint i = 0; i < maps->len; i++) {
        const struct mapping *mapping = &g_array_index(maps, struct mapping, i);

        if (address >= mapping->start && address < mapping->end)
            return mapping;
    }
    return NULL;
}

static char *deleted_file_path(pid_t tid, const struct mapping *mapping)
{
    g_autofree char *program = procfs_link(tid, "exe");
    g_autofree char *path = g_strdup_printf("/proc/%d/map_files/%" PRIx64 "-%" PRIx64, tid,
                                            mapping->start, mapping->end);
    struct stat file;

    /* Only root may follow the links of map_files. */
    if (g_strcmp0(program, mapping->path) == 0)
        return g_strdup_printf("/proc/%d/exe", tid);
    return stat(path, &file) == 0 ? g_steal_pointer(&path) : NULL;
}

char *maps_file_path(pid_t tid, const struct mapping *mapping)
{
    g_autofree char *rooted = g_strdup_printf("/proc/%d/root%s", tid, mapping->path);
    struct stat theirs, ours;

    if (mapping->path[0] != '/')
        return NULL;
    if (g_str_has_suffix(mapping->path, " (deleted)"))
        return deleted_file_path(tid, mapping);
    bool here = stat(mapping->path, &ours) == 0;
    if (stat(rooted, &theirs) != 0) /* under chroot, the path is already from our root */
        return here ? g_strdup(mapping->path) : deleted_file_path(tid, mapping);
    if (here && ours.st_dev == theirs.st_dev && ours.st_ino == theirs.st_ino)
        return g_strdup(mapping->path);
    return g_steal_pointer(&rooted);
}

char *maps_program_path(pid_t tid)
{
    g_autofree char *program = procfs_link(tid, "exe");

    return program ? maps_file_path(tid, &(struct mapping){ .path = program }) : NULL;
}
