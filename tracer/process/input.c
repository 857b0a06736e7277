/* A file is simply read. A pipe can be read only once, so the program gets a second pipe, and a
 * relay fills it. The relay is a process of its own, or the program's input would end with us. It
 * takes from the first pipe only what the program has read: the rest is for whoever reads next. */
#include "tracer/process/input.h"

#include "tracer/process/clock.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define FIRST_PAUSE    (20 * MICROSECOND)
#define LONGEST_PAUSE  (10 * MILLISECOND)
#define RELAY_PATIENCE (2 * SECOND)

enum { PIPE_BYTES = 65536, READ_END = 0, WRITE_END = 1 };

/* The relay's only descriptors. */
enum { RELAY_SOURCE, RELAY_SINK, RELAY_COPY, RELAY_DESCRIPTORS };

struct kept_input {
    int descriptor;
    GBytes *bytes; /* of a file */
    int copy;      /* of a pipe */
    pid_t relay;
};

/* One byte past the limit, which shows that there is more. */
static GBytes *read_from(int fd, off_t offset)
{
    char *bytes = g_malloc(MOST_INPUT_BYTES + 1);
    size_t size = 0;
    ssize_t got;

    while ((got = pread(fd, bytes + size, MOST_INPUT_BYTES + 1 - size, offset + (off_t)size)) > 0)
        size += got;
    return g_bytes_new_take(g_realloc(bytes, size), size);
}

/* Returns how much is left when the program has read everything, or has closed the pipe. */
static int await_reader(void)
{
    int unread = 0;

    for (uint64_t pause = FIRST_PAUSE;; pause = MIN(2 * pause, LONGEST_PAUSE)) {
        struct timespec span = clock_span(pause);
        bool closed = ppoll(&(struct pollfd){ .fd = RELAY_SINK }, 1, &span, NULL) > 0;

        if (ioctl(RELAY_SINK, FIONREAD, &unread) != 0 || unread == 0 || closed)
            return unread;
    }
}

static bool await_input(void)
{
    struct pollfd ends[] = { { .fd = RELAY_SOURCE, .events = POLLIN }, { .fd = RELAY_SINK } };

    return TEMP_FAILURE_RETRY(poll(ends, G_N_ELEMENTS(ends), -1)) > 0 && !ends[1].revents;
}

static void relay(void)
{
    char bytes[PIPE_BYTES];
    size_t copied = 0;
    int peek[2];

    if (pipe(peek) != 0)
        return;
    while (await_input()) {
        ssize_t size = tee(RELAY_SOURCE, peek[WRITE_END], sizeof(bytes), 0);

        if (size <= 0 || read(peek[READ_END], bytes, size) != size)
            return;
        if (copied <= MOST_INPUT_BYTES && write(RELAY_COPY, bytes, size) == size)
            copied += size;
        if (write(RELAY_SINK, bytes, size) != size)
            return;
        int unread = await_reader();
        if (read(RELAY_SOURCE, bytes, size - unread) != size)
            return;
    }
}

/* It ends when the program closes its input, and for no signal that is meant for the job. */
static void become_relay(int descriptors[RELAY_DESCRIPTORS])
{
    sigset_t all;

    sigfillset(&all);
    sigprocmask(SIG_SETMASK, &all, NULL);
    prctl(PR_SET_NAME, "stdin-relay");
    for (int i = 0; i < RELAY_DESCRIPTORS; i++)
        descriptors[i] = fcntl(descriptors[i], F_DUPFD, RELAY_DESCRIPTORS);
    for (int i = 0; i < RELAY_DESCRIPTORS; i++)
        dup2(descriptors[i], i);
    closefrom(RELAY_DESCRIPTORS);
    relay();
    _exit(0);
}

static bool start_relay(struct kept_input *input, int source)
{
    int ends[2];

    if (pipe2(ends, O_CLOEXEC) != 0)
        return false;
    input->descriptor = ends[READ_END];
    input->copy = memfd_create("fenceline-input", MFD_CLOEXEC);
    input->relay = input->copy < 0 ? -1 : fork();
    if (input->relay == 0)
        become_relay((int[]){ source, ends[WRITE_END], input->copy });
    close(ends[WRITE_END]);
    if (input->relay > 0)
        return true;
    close(input->descriptor);
    close(input->copy);
    return false;
}

struct kept_input *input_keep(int fd, bool pipes)
{
    struct kept_input input = { .descriptor = fd };
    struct stat file;

    if (fstat(fd, &file) != 0)
        return NULL;
    if (S_ISREG(file.st_mode))
        input.bytes = read_from(fd, lseek(fd, 0, SEEK_CUR));
    else if (!pipes || !S_ISFIFO(file.st_mode) || !start_relay(&input, fd))
        return NULL;
    return g_memdup2(&input, sizeof(input));
}

int input_descriptor(const struct kept_input *input)
{
    return input->descriptor;
}

/* A relay that lasts longer serves a child that the program left behind. */
static GBytes *finish_relay(const struct kept_input *input)
{
    uint64_t start = clock_now();

    close(input->descriptor);
    while (waitpid(input->relay, NULL, WNOHANG) == 0 && clock_now() - start < RELAY_PATIENCE)
        clock_sleep(MILLISECOND);
    GBytes *bytes = read_from(input->copy, 0);
    close(input->copy);
    return bytes;
}

GBytes *input_finish(struct kept_input *input, bool *whole)
{
    g_autoptr(GBytes) bytes = input->bytes ? input->bytes : finish_relay(input);
    size_t size = g_bytes_get_size(bytes);

    g_free(input);
    *whole = size <= MOST_INPUT_BYTES;
    return g_bytes_new_from_bytes(bytes, 0, MIN(size, MOST_INPUT_BYTES));
}

int input_replay(GBytes *bytes)
{
    size_t size;
    const void *data = g_bytes_get_data(bytes, &size);
    int fd = memfd_create("fenceline-input", MFD_CLOEXEC);

    if (fd < 0 || size == 0 || pwrite(fd, data, size, 0) == (ssize_t)size)
        return fd;
    close(fd);
    return -1;
}
