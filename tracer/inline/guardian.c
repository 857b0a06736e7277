/* A breakpoint that outlives the tracer raises SIGTRAP. The agent's handler copes with that, but
 * not in a thread that blocks the signal, nor if the program has put in a handler of its own. So a
 * forked process holds a descriptor of each target's memory and waits for its socket to close. It
 * is forked from a process with threads, and so makes nothing but system calls. */
#include "tracer/inline/guardian.h"

#include "tracer/x86/patch/plan.h"

#include <errno.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MOST_WARDS = 1 << 16 };

/* A message is a name, with these two attached. */
struct ward {
    int memory; /* 0 if there is none */
    int list;   /* a file of struct breakpoint */
};

union attachment {
    struct cmsghdr header;
    char space[CMSG_SPACE(sizeof(struct ward))];
};

static bool receive(int socket, struct ward *wards)
{
    int name;
    union attachment attachment;
    struct msghdr message = { .msg_iov = &(struct iovec){ &name, sizeof name },
                              .msg_iovlen = 1,
                              .msg_control = &attachment,
                              .msg_controllen = sizeof attachment };

    if (recvmsg(socket, &message, 0) != sizeof name)
        return false;
    if (wards[name].memory) {
        close(wards[name].memory);
        close(wards[name].list);
    }
    wards[name] = (struct ward){ 0 };
    if (message.msg_controllen >= CMSG_LEN(sizeof(struct ward)))
        memcpy(&wards[name], CMSG_DATA(&attachment.header), sizeof(struct ward));
    return true;
}

static void restore(struct ward ward)
{
    struct breakpoint breakpoint;
    uint8_t byte;

    for (off_t at = 0; pread(ward.list, &breakpoint, sizeof breakpoint, at) == sizeof breakpoint;
         at += sizeof breakpoint)
        if (pread(ward.memory, &byte, 1, (off_t)breakpoint.address) == 1 &&
            byte == OPCODE_BREAKPOINT &&
            pwrite(ward.memory, &breakpoint.original, 1, (off_t)breakpoint.address) != 1)
            return;
}

static _Noreturn void guard(int socket)
{
    static struct ward wards[MOST_WARDS];
    sigset_t all;

    sigfillset(&all);
    sigprocmask(SIG_SETMASK, &all, NULL);
    setsid();
    prctl(PR_SET_NAME, "trap-guardian");
    dup2(socket, STDIN_FILENO);
    if (close_range(STDIN_FILENO + 1, ~0U, 0) != 0)
        for (int descriptor = STDIN_FILENO + 1; descriptor < MOST_WARDS; descriptor++)
            close(descriptor);
    while (receive(STDIN_FILENO, wards))
        continue;
    for (size_t i = 0; i < MOST_WARDS; i++)
        if (wards[i].memory)
            restore(wards[i]);
    _exit(0);
}

/* Through a middle process, so that it is no child for the recording loop to wait for. */
static bool start(struct guardian *guardian)
{
    int sockets[2];

    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, sockets) != 0)
        return false;

    pid_t middle = fork();

    if (middle == 0) {
        if (_Fork() == 0)
            guard(sockets[1]);
        _exit(0);
    }
    close(sockets[1]);
    while (middle > 0 && waitpid(middle, NULL, 0) < 0 && errno == EINTR)
        continue;
    *guardian = (struct guardian){ true, sockets[0] };
    return true;
}

static void send_ward(int socket, int name, const struct ward *ward)
{
    union attachment attachment = { .space = { 0 } };
    struct msghdr message = { .msg_iov = &(struct iovec){ &name, sizeof name }, .msg_iovlen = 1 };

    if (ward) {
        attachment.header.cmsg_len = CMSG_LEN(sizeof *ward);
        attachment.header.cmsg_level = SOL_SOCKET;
        attachment.header.cmsg_type = SCM_RIGHTS;
        memcpy(CMSG_DATA(&attachment.header), ward, sizeof *ward);
        message.msg_control = &attachment;
        message.msg_controllen = sizeof attachment;
    }
    sendmsg(socket, &message, MSG_NOSIGNAL);
}

void guardian_watch(struct guardian *guardian, int memory, const GArray *breakpoints)
{
    size_t size = breakpoints ? breakpoints->len * sizeof(struct breakpoint) : 0;

    if (memory < 0 || memory >= MOST_WARDS || (!guardian->started && (!size || !start(guardian))))
        return;

    struct ward ward = { memory, size ? memfd_create("fenceline-breakpoints", MFD_CLOEXEC) : -1 };
    bool listed = ward.list >= 0 && write(ward.list, breakpoints->data, size) == (ssize_t)size;

    send_ward(guardian->socket, memory, listed ? &ward : NULL);
    if (ward.list >= 0)
        close(ward.list);
}

void guardian_dismiss(struct guardian *guardian)
{
    if (guardian->started)
        close(guardian->socket);
    guardian->started = false;
}
