/* Opens a file, and tells which form of trace it is. */
#include "trace/binary/chunk.h"
#include "trace/binary/read.h"
#include "trace/text/read.h"

#include <elf.h>
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MAX_PIPED_BYTES = 1 << 30, PIPE_BLOCK = 1 << 16 };

static bool cannot_read(const char *path, GError **error)
{
    const char *remedy = errno == ENOENT   ? "check the name, or make it with 'fenceline record'"
                         : errno == EACCES ? "a trace is private to the user who recorded it, so "
                                             "open it as that user or have it copied for you"
                                           : "check the file, or record it again";

    return fail_with(error, "cannot read %s: %s; %s", path, g_strerror(errno), remedy);
}

static GBytes *read_pipe(int fd, const char *path, GError **error)
{
    g_autoptr(GByteArray) bytes = g_byte_array_new();
    uint8_t block[PIPE_BLOCK];
    ssize_t got;

    while ((got = TEMP_FAILURE_RETRY(read(fd, block, sizeof(block)))) > 0) {
        if (bytes->len + got > MAX_PIPED_BYTES) {
            (void)fail_with(error,
                            "%s gives more than the limit of 1 GiB for a pipe; save the "
                            "trace to a file first",
                            path);
            return NULL;
        }
        g_byte_array_append(bytes, block, got);
    }
    if (got == 0)
        return g_byte_array_free_to_bytes(g_steal_pointer(&bytes));
    cannot_read(path, error);
    return NULL;
}

static GBytes *read_open_file(int fd, const char *path, GError **error)
{
    struct stat status;

    if (fstat(fd, &status) != 0) {
        cannot_read(path, error);
        return NULL;
    }
    if (S_ISDIR(status.st_mode) || S_ISCHR(status.st_mode) || S_ISBLK(status.st_mode)) {
        (void)fail_with(error, "%s is a %s, not a trace; name a file that 'fenceline record' wrote",
                        path, S_ISDIR(status.st_mode) ? "directory" : "device");
        return NULL;
    }
    g_autoptr(GMappedFile) file =
        S_ISREG(status.st_mode) && status.st_size && lseek(fd, 0, SEEK_CUR) == 0
            ? g_mapped_file_new_from_fd(fd, FALSE, NULL)
            : NULL;
    return file ? g_mapped_file_get_bytes(file) : read_pipe(fd, path, error);
}

static struct trace *load_bytes(GBytes *bytes, const char *name, uint32_t events, GError **error)
{
    size_t size;
    const uint8_t *data = g_bytes_get_data(bytes, &size);

    if (size == 0)
        (void)fail_with(error, "%s is empty, not a trace; make one with 'fenceline record -- CMD'",
                        name);
    else if (size >= SELFMAG && !memcmp(data, ELFMAG, SELFMAG))
        (void)fail_with(error,
                        "%s is a program, not a trace; record it with 'fenceline record -- "
                        "%s', or do it all with 'fenceline run'",
                        name, name);
    else if (file_has_magic(data, size))
        return binary_trace_read(bytes, name, events, error);
    else
        return text_trace_read(bytes, name, events, error);
    return NULL;
}

struct trace *trace_load_bytes(GBytes *bytes, const char *name, GError **error)
{
    return load_bytes(bytes, name, UINT32_MAX, error);
}

/* It may be a terminal, at which a text trace is typed. */
static struct trace *load_standard_input(uint32_t events, GError **error)
{
    const char *name = "<stdin>";
    g_autoptr(GBytes) bytes = isatty(STDIN_FILENO) ? read_pipe(STDIN_FILENO, name, error)
                                                   : read_open_file(STDIN_FILENO, name, error);

    return bytes ? load_bytes(bytes, name, events, error) : NULL;
}

struct trace *trace_load_head(const char *path, uint32_t events, GError **error)
{
    if (g_str_equal(path, STANDARD_INPUT_PATH))
        return load_standard_input(events, error);

    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);

    if (fd < 0) {
        cannot_read(path, error);
        return NULL;
    }
    g_autoptr(GBytes) bytes = read_open_file(fd, path, error);
    close(fd);
    return bytes ? load_bytes(bytes, path, events, error) : NULL;
}

struct trace *trace_load(const char *path, GError **error)
{
    return trace_load_head(path, UINT32_MAX, error);
}
